"""Users' own connectivity, input events and initial states, from files or Python objects."""

"""Each figure, drawn from its table alone."""

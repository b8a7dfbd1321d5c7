"""A running batch: its memory, its clock, its schedulers and its snapshots."""

"""A whole sweep: batches, the workers that run them, interruption and resumption."""

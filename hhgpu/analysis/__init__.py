"""What is derived from the result tables."""

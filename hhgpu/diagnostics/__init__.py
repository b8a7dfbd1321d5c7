"""What this machine has, how fast it is, and whether its GPU computes the right bits."""

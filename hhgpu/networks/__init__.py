"""What a point becomes before it runs: its constants, its graph and its library table."""

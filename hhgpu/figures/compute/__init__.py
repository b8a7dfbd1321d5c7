"""Each figure's table, computed through the public API."""

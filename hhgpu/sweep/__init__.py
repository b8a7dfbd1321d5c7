"""What to compute: the keys, the sweep file, and the points that a sweep expands to."""

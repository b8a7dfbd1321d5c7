"""One batch of networks, from its memory through its steps to its measurements."""

"""From the kernels' running sums to the columns of the results."""

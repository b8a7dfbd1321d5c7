"""Where the kernels run: a CPU thread, or a GPU through CuPy."""

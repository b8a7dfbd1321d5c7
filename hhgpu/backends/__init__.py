"""Where the kernels run: the CPU extension, or a GPU through CuPy."""

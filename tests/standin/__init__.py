"""A CUDA driver without a GPU: real CuPy and real NVRTC, with the kernels run on the CPU."""

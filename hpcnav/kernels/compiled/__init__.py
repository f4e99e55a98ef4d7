"""The compiled kernel: the model's functions, compiled by numba for SIMD registers."""

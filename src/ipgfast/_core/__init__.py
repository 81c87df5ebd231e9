"""The compiled kernels, in Cython over ``csrc/``."""

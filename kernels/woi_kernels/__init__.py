"""Numba, Warp and CUDA kernels: arrays in, arrays out. Private to woi-gpu."""

"""Warp kernels and their functions. A function takes its dimension from the vectors it is given."""

"""What runs on a GPU: Warp kernels, CUDA C sums, and the array code between them."""

"""What kernels are written in, and how numba turns them into cached machine code. Knows no geometry."""

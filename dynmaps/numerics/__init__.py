"""Generated kernels to results."""

"""What makes a scheme fast: in-place FFTs, compiled kernels and vector instructions."""

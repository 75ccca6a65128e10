"""What compiled kernels are made with: the decorators, a heap, bit sets and random numbers."""

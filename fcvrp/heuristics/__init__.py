"""Compiled kernels and the searches that drive them."""

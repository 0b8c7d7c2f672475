"""Bounds that need no LP solver: they are good early, and keep rising."""

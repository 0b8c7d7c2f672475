"""Heuristics for one tour, which the searches and the exact methods share."""

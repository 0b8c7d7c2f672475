"""Bilevel memetic search for soft clusters, after Zhou et al."""

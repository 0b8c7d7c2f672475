"""Bilevel memetic search for soft clusters, after Zhou, Kou and Zhou (2022), section 4."""

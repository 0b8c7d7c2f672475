"""A search for asymmetric costs that follows chains of arcs with low reduced cost."""

"""The orders in which recreate inserts, after Christiaens and Vanden Berghe's SISR."""

AT_RANDOM, HARDEST_FIRST, FARTHEST_FIRST, NEAREST_FIRST = range(4)


def weighted(at_random: int, hardest: int, farthest: int, nearest: int) -> tuple[int, ...]:
    """Each order so many times, to draw one from."""
    counts = at_random, hardest, farthest, nearest
    return tuple(order for order, count in enumerate(counts) for _ in range(count))

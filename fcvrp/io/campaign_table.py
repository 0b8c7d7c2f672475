"""The columns of the table that `fcvrp bench` writes, and that others read."""

FORMAT = "fcvrp-bench/1"
COLUMNS = (
    *("instance", "method", "seed", "status", "cost", "bound", "gap", "seconds", "iterations"),
    *("best_known", "best_known_gap", "message", "file", "digest", "settings", "version"),
    *("routes", "format"),
)

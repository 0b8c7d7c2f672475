"""Pictures. Each function draws on `ax`, or on a new pyplot figure, and returns the axes."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("pictures need matplotlib: pip install matplotlib") from error

from fcvrp.plot.campaign import gaps
from fcvrp.plot.floor import warehouse
from fcvrp.plot.progress import history
from fcvrp.plot.route_map import routes

__all__ = ["gaps", "history", "routes", "warehouse"]

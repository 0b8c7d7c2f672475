import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmarks."""
    if not os.environ.get("FCVRP_DATA"):
        pytest.skip("FCVRP_DATA is not set")
    return Path(os.environ["FCVRP_DATA"])

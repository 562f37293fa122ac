"""The simulators with known truth are those of the benchmarks and the samples."""

import sys
from pathlib import Path

import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))


@pytest.fixture(scope="session")
def simulated():
    import extended_fleets

    return lambda name, rows: getattr(extended_fleets, name)(np.random.default_rng(11), rows)

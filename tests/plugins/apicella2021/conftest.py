import numpy as np
import pytest

from emoframe.steps import Layout


@pytest.fixture
def layout():
    return Layout(128.0, ("Fp1", "Fp2", "C3", "C4"))


@pytest.fixture
def epochs():
    """Mixed noise at 128 Hz whose second source is stronger in class 1."""
    rng = np.random.default_rng(0)
    y = np.arange(48) % 2
    sources = rng.normal(size=(48, 4, 256))
    sources[y == 1, 1] *= 3
    return 10 * (np.eye(4) + 0.2 * rng.normal(size=(4, 4))) @ sources, y

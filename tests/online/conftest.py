import numpy as np
import pandas as pd
import pytest

from emoframe import online
from emoframe.datasets import Simulated

DATA = {"n_subjects": 2, "n_trials": 8, "duration": 4.0, "effect": 3.0}
WINDOWS = {"name": "windows", "length": 1, "step": 0.5, "fmin": 1, "fmax": 45, "causal": True}
ERP = {"name": "erp", "tmin": -0.1, "tmax": 0.6, "baseline": [None, 0], "fmax": 30, "causal": True}


@pytest.fixture(scope="session")
def study():
    """Make a small simulated study; ``paradigm`` changes keys or, with a name, replaces all."""

    def make(pipeline="bandpower-lr", paradigm=None, data=None, evaluation="cross-subject"):
        paradigm = paradigm or {}
        return {
            "dataset": {"name": "simulated", **DATA, **(data or {})},
            "paradigm": paradigm if "name" in paradigm else WINDOWS | paradigm,
            "pipelines": [pipeline],
            "evaluation": evaluation,
        }

    return make


@pytest.fixture(scope="session")
def recording():
    """Simulate a person who is not in the study, with a marker at each trial."""

    def make(**options):
        contents = Simulated(**DATA | options).simulate(3)
        trials = contents.trials
        contents.raw.annotations.append(trials["onset"], 0, trials["label"].tolist())
        return contents.raw

    return make


@pytest.fixture(scope="session")
def model(study):
    return online.train(study())


@pytest.fixture(scope="session")
def erp_model(study):
    return online.train(study("xdawn-lr", ERP | {"resample": 64}, {"kind": "evoked"}))


@pytest.fixture(scope="session")
def feed():
    """Push ``(n_channels, n_times)`` in chunks of random size, some of them empty."""

    def push(decoder, data, stamps=None, seed=0):
        cuts = np.cumsum(np.random.default_rng(seed).choice([0, 1, 2, 7, 33, 300], data.shape[1]))
        found = []
        for part in np.split(np.arange(data.shape[1]), cuts[cuts < data.shape[1]]):
            found += decoder.push(data[:, part], None if stamps is None else stamps[part])
        return found + decoder.interrupt()

    return push


@pytest.fixture(scope="session")
def same():
    """Assert that predictions, as objects or as JSON, are those of a table."""

    def check(found, table):
        found = pd.DataFrame([one if isinstance(one, dict) else vars(one) for one in found])
        np.testing.assert_allclose(found["onset"], table["onset"], atol=1e-8)
        assert found["prediction"].tolist() == table["prediction"].tolist()
        scores = pd.DataFrame(found["scores"].tolist())
        np.testing.assert_allclose(scores, table.filter(like="score_"), atol=1e-6)

    return check

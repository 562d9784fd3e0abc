import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from emoframe.paradigms.averaging import average_classes, equal_numbers
from emoframe.signal import EpochSet
from emoframe.steps import Layout


def session(labels, seed):
    X = np.random.default_rng(seed).normal(size=(len(labels), 2, 100))
    start = np.arange(len(labels)) * 1.0
    table = pd.DataFrame({"label": labels, "trial": start, "onset": start, "start": start})
    epochs = EpochSet.from_array(X, Layout(100.0, ("Fz", "Cz")), table.assign(stop=start + 1))
    return EpochSet(**vars(epochs) | {"origin": str(seed)})


@given(st.lists(st.booleans(), min_size=2, max_size=40).filter(lambda y: 0 < sum(y) < len(y) / 2))
def test_the_nearest_epochs_are_chosen(rare):
    rare = np.array(rare)
    chosen = equal_numbers(rare, np.random.default_rng(0))
    targets = np.flatnonzero(rare)
    assert chosen[rare[chosen]].tolist() == targets.tolist()
    distances = np.abs(targets[:, None] - np.flatnonzero(~rare))
    least = distances[linear_sum_assignment(distances)].sum()
    assert np.abs(chosen[~rare[chosen]] - targets).sum() <= least + len(targets) / 2


def test_neither_noise_nor_time_tells_the_commoner_class():
    rng, rows = np.random.default_rng(0), []
    for seed in range(100):
        averages = average_classes([session(rng.permutation(["a"] * 80 + ["b"] * 20), seed)])
        meta = averages.metadata
        assert meta["n_averaged"].tolist() == [20, 20]
        assert sum(averages.dropped.values()) == 60
        assert meta["stop"][0] <= meta["start"][1] + 1e-9
        rows.append(meta.assign(variance=averages.get().var(axis=(1, 2)), place=[0, 1]))
    means = pd.concat(rows).groupby("label")[["variance", "place"]].mean()
    assert means["variance"].tolist() == pytest.approx([1 / 20] * 2, rel=0.05)
    assert means["place"].tolist() == pytest.approx([0.5] * 2, abs=0.15)


def test_classes_in_blocks_keep_their_order():
    averages = average_classes([session(["b"] * 9, 0), session(["a"] * 4, 1)])
    assert averages.metadata.sort_values("start")["label"].tolist() == ["b", "a"]
    np.testing.assert_allclose(averages.get()[0], session(["b"] * 9, 0).get()[-4:].mean(axis=0))

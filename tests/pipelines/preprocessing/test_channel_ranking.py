import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline

from emoframe import EmoframeError
from emoframe.pipelines import BandPower, BestChannels, build_pipeline
from emoframe.steps import Layout

NAMES = ("F3", "F4", "C3", "C4", "O1", "O2")
DATA = {"sfreq": 128.0, "ch_names": NAMES}
TIMES = np.arange(128) / 128


def planted(kind):
    """A strong effect at C4, a weaker one at O2, and a dead electrode at F3."""
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(120, 6, 128)), np.arange(120) % 2
    wave = np.exp(-0.5 * ((TIMES - 0.3) / 0.05) ** 2)
    if kind == "rhythm":
        wave = np.sin(2 * np.pi * (10 * TIMES + rng.random((60, 1))))
    X[y == 1, 3] += 1.0 * wave
    X[y == 1, 5] += 0.5 * wave
    X[:, 0] = 0
    return X, y


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["rhythm", "evoked"])
def test_planted_channels_are_kept_best_first(kind):
    X, y = planted(kind)
    step = BestChannels(2, **DATA).fit(X, y)
    np.testing.assert_array_equal(step.transform(X), X[:, [3, 5]])
    assert step.describe()["ranking"][:2] == ["C4", "O2"]
    assert step.describe()["ranking"][-1] == "F3"


def test_an_estimators_own_importances_rank_the_channels():
    X, y = planted("rhythm")
    forest = RandomForestClassifier(20, random_state=0)
    estimator = make_pipeline(BandPower(sfreq=128.0, bands=[(8, 13)]), forest)
    step = BestChannels(2, estimator=estimator, **DATA).fit(X, y)
    np.testing.assert_allclose(step.scores_, estimator.fit(X, y)[-1].feature_importances_)


def test_any_other_estimator_ranks_by_permutation():
    estimator = build_pipeline("bandpower-lr", Layout(128.0, NAMES))
    step = BestChannels(1, estimator=estimator, random_state=0, **DATA).fit(*planted("rhythm"))
    assert step.describe()["ranking"][0] == "C4"
    assert step.scores_[0] == 0


def test_its_stages_equal_the_step():
    X, y = planted("evoked")
    step = BestChannels(3, **DATA)
    (_, rank), (_, keep) = step.stages()
    np.testing.assert_array_equal(
        keep.transform(rank.fit(X, y).transform(X)), step.fit_transform(X, y)
    )


@pytest.mark.parametrize("n_channels", [0, 7])
def test_an_impossible_count_is_refused_before_the_first_fit(n_channels):
    steps = [{"name": "best-channels", "n_channels": n_channels}, "bandpower", "lda"]
    with pytest.raises(EmoframeError, match="from 1 to the data's 6"):
        build_pipeline({"name": "x", "steps": steps}, Layout(128.0, NAMES))

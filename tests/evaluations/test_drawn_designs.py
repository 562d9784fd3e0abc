"""Whatever the design, a predictor that ignores the signal scores chance."""

import os
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin

from emoframe.analysis.report.comparison import comparisons
from emoframe.datasets import Contents, EEGDataset, Recording
from emoframe.errors import EmoframeError
from emoframe.evaluations.evaluations import EVALUATIONS
from emoframe.evaluations.folds.splitters import SPLITS
from emoframe.io import make_raw
from emoframe.paradigms import Affect, Windows
from emoframe.scoring.metrics import METRICS
from emoframe.scoring.ratings import RATING_METRICS

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
N_DESIGNS = int(os.environ.get("EMOFRAME_TEST_DESIGNS", 48))


class Drawn(EEGDataset):
    """Sessions whose signal is only their own address."""

    def __init__(self, rng, n_classes, code="drawn"):
        n_subjects, n_sessions = rng.integers(1, 9), rng.choice([1, 1, 2, 3])
        super().__init__(code, range(n_subjects), n_sessions=n_sessions)
        # From everyone alike to one class a person, or a session.
        shared, evenness = rng.dirichlet(np.full(n_classes, 3.0)), rng.choice([0.05, 1, 5, 100])
        by_session, in_blocks, varied = rng.random(3) < 0.35
        self.tables = {}
        for subject in range(n_subjects):
            mix = rng.dirichlet(shared * evenness)
            for session in range(n_sessions):
                mix = rng.dirichlet(shared * evenness) if by_session else mix
                labels = rng.choice(n_classes, rng.integers(2, 21), p=mix)
                if in_blocks:
                    labels = rng.permutation(n_classes)[np.sort(labels)]
                self.tables[subject, session] = pd.DataFrame(
                    {
                        "label": np.array([*"abcd"])[labels],
                        "onset": 4.0 * np.arange(len(labels)),
                        "duration": rng.integers(1, 5, len(labels)) if varied else 2.0,
                        "valence": 2 * labels + rng.integers(3, size=len(labels)),
                        "stimulus": rng.permutation(20)[: len(labels)].astype(str),
                    }
                )

    def recordings(self, subject):
        return [
            Recording(who, str(when), "0", f"{who}/{when}", partial(flat, 10 * who + when, table))
            for (who, when), table in self.tables.items()
            if who == subject
        ]


def flat(address, trials):
    return Contents(make_raw(np.full((1, 850), float(address)), ["Cz"], 10.0), trials)


class Recogniser(ClassifierMixin, BaseEstimator):
    """Answers with a session's commonest training class; for a new one, its subject's."""

    def fit(self, X, y):
        self.classes_, self.addresses_, self.y_ = np.unique(y), X[:, 0, 0].round(), y
        return self

    def predict(self, X):
        def commonest(address):
            known = self.addresses_ == address, self.addresses_ // 10 == address // 10, self.y_ >= 0
            return np.bincount(self.y_[next(rows for rows in known if rows.any())]).argmax()

        return np.array([commonest(address) for address in X[:, 0, 0].round()])


class MeanRecogniser(RegressorMixin, BaseEstimator):
    """Answers with a session's mean training rating; for a new one, its subject's."""

    fit = Recogniser.fit

    def predict(self, X):
        def mean(address):
            known = self.addresses_ == address, self.addresses_ // 10 == address // 10, self.y_ >= 0
            return self.y_[next(rows for rows in known if rows.any())].mean()

        return np.array([mean(address) for address in X[:, 0, 0].round()])


def drawn_run(seed, paradigm, metrics, recogniser):
    """Run the first design, of those that a seed draws, that is not refused."""
    rng = np.random.default_rng(seed)
    name, metric = list(EVALUATIONS)[seed % 6], metrics[seed // 6 % len(metrics)]
    for _ in range(200):
        n_classes = rng.choice([2, 2, 3, 4])
        codes = ["one", "two"][: 1 + (name == "cross-dataset")]
        split = str(rng.choice(["stratified", "stratified", *SPLITS]))
        folds = int(rng.integers(2, 5)) if rng.random() < 0.5 or split.startswith("r") else None
        evaluation = EVALUATIONS[name](
            paradigm,
            [Drawn(rng, n_classes, code) for code in codes],
            split=split,
            folds=None if split == "chronological-holdout" else folds,
            metric=metric,
            unsupported="skip",
            stimuli="new" if rng.random() < 0.15 else "shared",
            random_state=seed,
        )
        try:
            evaluation.process({"dummy": "dummy", "recogniser": recogniser})
        except EmoframeError:
            continue
        return evaluation.results
    raise AssertionError("Every design was refused.")


@pytest.mark.parametrize("seed", range(N_DESIGNS // 2))
@pytest.mark.slow
def test_guessed_ratings_do_not_correlate(seed):
    summary = drawn_run(
        seed, Affect(1, task="regression"), RATING_METRICS, MeanRecogniser()
    ).summary()
    assert "above-chance" not in set(summary["verdict"])
    # Sessions are new across subjects, so knowing them is luck there, and not a leak.
    knows = summary["pipeline"].eq("dummy") | ~summary["evaluation"].str.startswith("cross")
    assert set(summary["score"][knows].dropna()) <= {0}


@pytest.mark.parametrize("seed", range(N_DESIGNS + 6))
@pytest.mark.slow
def test_guessers_score_chance(seed):
    # The last few split ratings at each subject's median, which folds then learn.
    paradigm = Windows(1) if seed < N_DESIGNS else Affect(1, threshold="median")
    results = drawn_run(seed, paradigm, METRICS, Recogniser())
    summary = results.summary()
    assert "above-chance" not in set(summary["verdict"])
    dummy = summary[summary["pipeline"] == "dummy"]
    assert list(dummy["score"]) == pytest.approx(list(dummy["chance"]), abs=1e-9)
    for comparison in comparisons(results):
        (own,) = (entry.predictions for entry in comparison.entries if entry.name == "dummy")
        for score in own.score("balanced_accuracy"), own.trial_level():
            assert score.value == pytest.approx(score.chance, abs=1e-9)
            assert len(comparison.classes) > 2 or score.chance == 0.5

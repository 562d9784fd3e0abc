"""How often a verdict is `above-chance`, and an interval right, on simulated features.

python benchmarks/verdicts.py                 # 1,000 studies a row
python benchmarks/verdicts.py --untidy
python benchmarks/verdicts.py --ratings

Each study draws new features, is split by emoframe's own folds, and is fitted by a linear
discriminant. The peer is the usual analysis: a sign-flip test and Student's interval over the
subjects' scores, which take the subjects to be independent.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from harness import print_head, print_row
from scipy import stats

from emoframe.evaluations.evaluations import EVALUATIONS
from emoframe.evaluations.folds.protocol import Protocol
from emoframe.scoring.panels import totals
from emoframe.scoring.predictions import Predictions, RatedEpochs, TestEpochs
from emoframe.scoring.verdicts import Design, Judge

CLASSES = ["a", "b"]
N_FEATURES, N_WINDOWS = 10, 3
EFFECT = 1.0
"""The mean gap between the classes, in standard deviations of a trial; subjects vary by half."""
STUDIES_PER_LABELLING = 20

Counts = Callable[[int], tuple[int, int]]
TIDY: Counts = lambda subject: (10, 10)  # noqa: E731
UNTIDY: dict[str, Counts] = {
    "one trial a class": lambda subject: (1, 1),
    "most have one class": lambda subject: (6, 0) if subject % 4 else (4, 2),
    "two equal groups": lambda subject: (6, 0) if subject % 2 else (0, 6),
    "groups of 3 to 1": lambda subject: (6, 0) if subject % 4 else (0, 6),
    "one trial in five": lambda subject: (16, 4),
}


@dataclass
class Labelling:
    """Trials in random order, and their folds."""

    epochs: pd.DataFrame
    folds: list[tuple[np.ndarray, np.ndarray]]
    tested: TestEpochs

    @classmethod
    def draw(cls, name: str, n: int, counts: Counts, rng: np.random.Generator) -> "Labelling":
        """Label and split the trials of ``n`` subjects."""
        rows = [
            (subject, trial, CLASSES[code], N_WINDOWS * trial + window)
            for subject in range(n)
            for trial, code in enumerate(rng.permutation(np.repeat([0, 1], counts(subject))))
            for window in range(N_WINDOWS)
        ]
        epochs = pd.DataFrame(rows, columns=["subject", "trial", "label", "start"])
        epochs = epochs.assign(dataset="", session="", run="", origin="", source=epochs["subject"])
        epochs = epochs.assign(stop=epochs["start"] + 1, onset=epochs["start"])
        kind = EVALUATIONS[name]
        protocol = Protocol(name, kind._scope, kind._unit, seed=int(rng.integers(2**31)))
        folds, table = _split(epochs, (epochs["label"] == "b").to_numpy(int), protocol)
        return cls(epochs, folds, TestEpochs(table, CLASSES, protocol.generalisation))

    def study(self, effect: float, rng: np.random.Generator) -> Predictions:
        """Draw features, and fit them in each fold."""
        subject, y = self.epochs["subject"].to_numpy(), (self.epochs["label"] == "b").to_numpy()
        X = _noise(subject, rng)
        X[:, 0] += effect * rng.normal(1, 0.5, subject.max() + 1)[subject] * y
        values = np.concatenate([_discriminant(X[a], y[a], X[b]) for a, b in self.folds])
        return Predictions(self.tested, (values > 0).astype(int), np.c_[-values, values])


def _split(
    epochs: pd.DataFrame, y: np.ndarray, protocol: Protocol
) -> tuple[list[tuple[np.ndarray, np.ndarray]], pd.DataFrame]:
    """Return the folds' training and test rows, and the test epochs end to end."""
    folds, tables = [], []
    for _, cohort in epochs.groupby(list(protocol.scope)):
        own, rows = cohort.reset_index(drop=True), cohort.index.to_numpy()
        for k, fold in enumerate(protocol.make_folds(own, y[rows], protocol.context(own, CLASSES))):
            folds.append((rows[fold.train], rows[fold.test]))
            tables.append(cohort.iloc[fold.test].assign(fold=k))
    return folds, pd.concat(tables)


def _noise(subject: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw features as a subject's offset plus a window's plus a trial's."""
    X = rng.normal(size=(subject.max() + 1, N_FEATURES))[subject]
    X += rng.normal(size=X.shape)
    return X + np.repeat(rng.normal(size=(len(X) // N_WINDOWS, N_FEATURES)), N_WINDOWS, axis=0)


def _discriminant(train: np.ndarray, y: np.ndarray, test: np.ndarray) -> np.ndarray:
    means = np.array([train[~y].mean(axis=0), train[y].mean(axis=0)])
    residuals = train - means[y.astype(int)]
    covariance = residuals.T @ residuals / len(y) + np.eye(N_FEATURES)
    return (test - means.mean(axis=0)) @ np.linalg.solve(covariance, means[1] - means[0])


def usual_analysis(predictions: Predictions, signs: np.ndarray) -> tuple[bool, bool]:
    """Tell whether the sign-flip test rejects, and whether Student's interval covers chance."""
    epochs = predictions.epochs
    hits = totals(epochs.subject, epochs.y, predictions.predicted == epochs.y)
    leads = np.ma.divide(hits, totals(epochs.subject, epochs.y)).mean(axis=1).data - 0.5
    if len(leads) < 2:
        return False, True
    half = stats.t.ppf(0.975, len(leads) - 1) * stats.sem(leads)
    return np.mean(signs @ leads >= leads.sum() - 1e-12) <= 0.05, abs(leads.mean()) <= half


def outcomes(name: str, n: int, counts: Counts, n_studies: int) -> Iterator[list[float]]:
    """Yield for each study without an effect, and then with one, what both analyses conclude."""
    rng = np.random.default_rng(n)
    signs = rng.choice([-1.0, 1.0], (10_000, n))
    for index in range(n_studies):
        if index % STUDIES_PER_LABELLING == 0:
            labelling = Labelling.draw(name, n, counts, rng)
        row = []
        for effect in 0, EFFECT:
            predictions = labelling.study(effect, rng)
            found = Judge({"": predictions}, "balanced_accuracy", Design()).verdicts[""]
            row += [found.word == "above-chance", found.low <= found.chance <= found.high]
            row += [*usual_analysis(predictions, signs), found.score]
        yield row


def rating_outcomes(name: str, n: int, n_studies: int) -> Iterator[list[float]]:
    """Yield the verdicts on ratings that differ between subjects, fitted by ridge regression."""
    rng, kind = np.random.default_rng(n), EVALUATIONS[name]
    for index in range(n_studies):
        if index % STUDIES_PER_LABELLING == 0:
            epochs = Labelling.draw(name, n, TIDY, rng).epochs
            subject = epochs["subject"].to_numpy()
            own = np.repeat(rng.normal(size=len(epochs) // N_WINDOWS), N_WINDOWS)
            y = rng.normal(size=n)[subject] + own
            protocol = Protocol(name, kind._scope, kind._unit, metric="pearson_r", seed=index)
            folds, table = _split(epochs.assign(label=y), y, protocol)
            tested = RatedEpochs(table, protocol.generalisation)
        row = []
        for effect in 0, EFFECT / 2:
            X = _noise(subject, rng)
            X[:, 0] += effect * rng.normal(1, 0.5, n)[subject] * own
            said = np.concatenate([_ridge(X[a], y[a], X[b]) for a, b in folds])
            predictions = Predictions(tested, said, np.empty((len(said), 0)))
            found = Judge({"": predictions}, "pearson_r", Design()).verdicts[""]
            row += [found.word == "above-chance", found.low <= 0 <= found.high, found.score]
        yield row


def _ridge(train: np.ndarray, y: np.ndarray, test: np.ndarray) -> np.ndarray:
    centred = train - train.mean(axis=0)
    gram = centred.T @ centred / len(y) + np.eye(N_FEATURES)
    return (test - train.mean(axis=0)) @ np.linalg.solve(gram, centred.T @ y / len(y)) + y.mean()


def main() -> None:
    """Print a row for each design."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--untidy", action="store_true", help="few subjects, skew and groups")
    parser.add_argument("--ratings", action="store_true", help="regression")
    options = parser.parse_args()
    if options.ratings:
        print_head(
            ["Simulated ratings", "Subjects", "Null r", "False findings", "Coverage", "Power"]
        )
        for name, n in product(["within-subject", "pooled", "cross-subject"], [3, 12]):
            means = np.mean(list(rating_outcomes(name, n, options.studies)), axis=0)
            print_row([name, n, f"{means[2]:.3f}", *(f"{means[k]:.1%}" for k in (0, 1, 3))])
        return
    both = "within-subject", "cross-subject"
    designs = [("", name, n, TIDY) for name in both for n in (6, 12, 32)]
    if options.untidy:
        designs = [(f", {about}", both[1], 12, counts) for about, counts in UNTIDY.items()]
        designs += [("", name, n, TIDY) for name, n in [(both[0], 1), (both[0], 3), (both[1], 3)]]
        designs += [("", "pooled", 12, TIDY)]
    print_head(
        ["Simulated design", "Subjects", "Null score", "False findings", "Coverage", "Power"]
    )
    for about, name, n, counts in designs:
        null, effect = np.mean(list(outcomes(name, n, counts, options.studies)), 0).reshape(2, -1)
        cells = [
            f"{ours:.1%} ({usual:.1%})" for ours, usual in (null[:4:2], null[1:4:2], effect[:4:2])
        ]
        print_row([name + about, n, f"{null[4]:.3f}", *cells])


if __name__ == "__main__":
    main()

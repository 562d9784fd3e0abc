"""Score predicted ratings, and split ratings into high and low."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from emoframe.scoring.metrics import DIGITS
from emoframe.scoring.panels import Generalisation, Panels, even_shares, joint_codes
from emoframe.scoring.scorer import Score

RatingMetric = Literal["pearson_r", "concordance"]
RATING_METRICS: tuple[RatingMetric, ...] = get_args(RatingMetric)
SIDES = ("high", "low")
"""The labels of split ratings, sorted as classes are."""

_FEWEST_TO_SPLIT = 4


class RatingScorer:
    """Scores each subject's trials against the mean prediction of their epochs.

    Ratings and predictions are compared within each fold, and within each session that the model
    knows. Otherwise a model that answers its training mean would correlate negatively, since that
    mean is low whenever the test fold's is high; and one that recognises sessions, positively.

    Parameters
    ----------
    y : ndarray of float, shape (n_epochs,)
    trials : ndarray of int, shape (n_epochs,)
    places : ndarray of int, shape (n_epochs, 3)
        Codes of the subject, the session and the fold.
    generalisation : Generalisation

    Attributes
    ----------
    panels : Panels
        One for each subject. A subject whose ratings do not vary is not scored.
    """

    lowest = -1.0

    def __init__(
        self, y: np.ndarray, trials: np.ndarray, places: np.ndarray, generalisation: Generalisation
    ) -> None:
        subject, session, fold = joint_codes(places[:, 0]), places[:, 1], places[:, 2]
        self.places, self.strata = places, np.zeros(len(y), int)
        self._subject = subject
        self._session = joint_codes(subject, session)
        self._cell = joint_codes(
            self._session if generalisation.is_known("session") else subject, fold
        )
        self._trial = joint_codes(self._cell, session, trials)
        self._mass = even_shares([self._trial, np.arange(len(y))], within=subject)
        self.y = self._mean(y, self._trial)
        self._centred, self._variance = self._about_cells(self.y)
        varies = self._variance > 0
        share = varies / max(len(np.unique(subject[varies])), 1)
        self.panels = Panels(subject, share, self._mass, self._mass)
        self.weights = share * self._mass

    def score(self, metric: str, output: np.ndarray) -> Score:
        """Score predicted ratings, ``(n_epochs,)``. A constant prediction scores 0."""
        predicted = self._mean(output, self._trial)
        centred, variance = self._about_cells(predicted)
        scale = np.sqrt(self._variance * variance)
        if metric == "concordance":
            gap = self._mean(self.y - predicted, self._subject)
            scale = (self._spread(self.y) + self._spread(predicted) + gap**2) / 2
        truth = np.divide(
            self.weights * self._centred, scale, np.zeros(len(scale)), where=scale > 0
        )
        leads = truth * centred
        value = round(float(leads.sum()), DIGITS) + 0.0 if self.weights.any() else np.nan
        # Centring in small cells shrinks the answers more than shuffling them in a session would.
        shrunk = self._freedom(self._cell) / np.maximum(self._freedom(self._session), 1e-9)
        answers = centred / np.sqrt(np.where(shrunk > 0, np.minimum(shrunk, 1), 1))
        return Score(value, 0.0, leads, truth[:, np.newaxis], answers[:, np.newaxis])

    def errors(self, output: np.ndarray) -> dict[str, float]:
        """Return the mean over subjects of the errors, beside those of each one's mean rating."""
        first = np.unique(self._subject, return_index=True)[1]
        misses = {
            "": self.y - self._mean(output, self._trial),
            "_of_mean": self.y - self._mean(self.y, self._subject),
        }
        each = {}
        for suffix, miss in misses.items():
            each[f"mae{suffix}"] = self._mean(np.abs(miss), self._subject)[first]
            each[f"rmse{suffix}"] = np.sqrt(self._mean(miss**2, self._subject))[first]
        spread = np.where(self._spread(self.y)[first] > 0, each["rmse_of_mean"], np.nan)
        each["r2"] = 1 - (each["rmse"] / spread) ** 2
        return {name: float(pd.Series(values).mean()) for name, values in each.items()}

    def share_explained(self, output: np.ndarray, guesses: np.ndarray) -> float:
        """Return the share of the ratings' covariance with predictions that guesses account for.

        ``guesses`` is ``(n_epochs, n_guesses)``. Ratings and predictions enter by their ranks, so
        that the long tail of a skewed scale does not pass for something that the guesses miss.
        """
        by_trial = pd.DataFrame({"rated": self.y, "predicted": self._mean(output, self._trial)})
        ranks = by_trial.groupby(self._subject).rank(pct=True).to_numpy()
        centred = [self._about_cells(column)[0] for column in np.hstack([ranks, guesses]).T]
        weighted = np.transpose(centred * np.sqrt(self.weights))
        rated, predicted, guessed = weighted[:, 0], weighted[:, 1], weighted[:, 2:]
        explained = guessed @ np.linalg.lstsq(guessed, predicted, rcond=None)[0]
        whole = rated @ predicted
        return float(rated @ explained / whole) if whole > 0 else 1.0

    def interval(self, score: Score, variance: float) -> tuple[float, float]:
        """Return the 95 % interval by Fisher's transform, from the variance under guessing."""
        return fisher(score.value, variance)

    def _mean(self, values: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Give each epoch its group's mean, in which trials weigh alike."""
        return (np.bincount(groups, self._mass * values) / np.bincount(groups, self._mass))[groups]

    def _about_cells(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return values less their cell's mean, and each subject's mean square of that."""
        centred = self._without_rounding(values - self._mean(values, self._cell), values)
        return centred, self._mean(centred**2, self._subject)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        centred = self._without_rounding(values - self._mean(values, self._subject), values)
        return self._mean(centred**2, self._subject)

    @staticmethod
    def _without_rounding(centred: np.ndarray, values: np.ndarray) -> np.ndarray:
        # A correlation would blow what rounding leaves of a constant up to any size.
        return np.where(np.abs(centred) > 1e-11 * np.abs(values), centred, 0.0)

    def _freedom(self, groups: np.ndarray) -> np.ndarray:
        """Return the share of its variance that a trial keeps when its group's mean is removed."""
        first = np.unique(self._trial, return_index=True)[1]
        return 1 - 1 / np.bincount(groups[first])[groups]


def fisher(correlation: float, variance: float) -> tuple[float, float]:
    """Return the 95 % interval of a correlation whose transform has this variance."""
    centre = np.arctanh(np.clip(correlation, -1 + 1e-12, 1 - 1e-12))
    low, high = np.tanh(centre + np.array([-1.96, 1.96]) * np.sqrt(variance))
    return float(low), float(high)


def halves(ratings: np.ndarray, trials: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Part each session's trials into a higher and a lower half, as codes into :data:`SIDES`.

    Folds are stratified by these, and the design is judged by them. Ties are drawn, so the halves
    are equal on any scale. A subject with a session of few trials is parted as a whole.
    """
    trial = joint_codes(places[:, 0], places[:, 1], trials)
    table = pd.DataFrame({"subject": places[:, 0], "session": places[:, 1], "rating": ratings})
    table = table.groupby(trial).mean().sample(frac=1, random_state=0)
    sizes = table.groupby(["subject", "session"])["rating"].transform("size")
    is_small = sizes.groupby(table["subject"]).transform("min") < _FEWEST_TO_SPLIT
    own = table.groupby([table["subject"], table["session"].mask(is_small, -1)])["rating"]
    is_low = own.rank(method="first", pct=True) <= 0.5
    return is_low.sort_index().to_numpy(int)[trial]


def median_threshold(ratings: np.ndarray) -> float:
    """Return the value above which a rating is high. Ties at the median join the smaller side."""
    median = float(np.median(ratings))
    above, from_it = (abs(np.mean(high) - 0.5) for high in (ratings > median, ratings >= median))
    return median if above <= from_it + 1e-12 else float(np.nextafter(median, -np.inf))


def at_own_median(epochs: pd.DataFrame, known: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Split the ``rating`` of each subject's epochs at its median, as codes into :data:`SIDES`.

    The median is that of the subject's trials among the ``known`` rows or, with none, of all.
    """
    subject = epochs.groupby(["dataset", "subject"], sort=False).ngroup().to_numpy()
    table = epochs[["session", "trial", "rating"]].assign(subject=subject)
    thresholds = np.empty(subject.max() + 1)
    for rows in table, table.iloc[known]:
        found = rows.drop_duplicates().groupby("subject")["rating"].agg(median_threshold)
        thresholds[found.index] = found
    return (epochs["rating"].to_numpy() <= thresholds[subject]).astype(int)

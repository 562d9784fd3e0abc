"""What else the labels follow: the recording, the time, the stimulus, and so on.

Each function takes one dataset's table of trials, and returns the pattern if it is plain to see.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import factorial

import numpy as np
import pandas as pd
from scipy.stats import binom, rankdata

from emoframe.errors import listed
from emoframe.scoring.predictions import ENOUGH_UNITS
from emoframe.scoring.statistics import ALPHA, independence

# A pattern is reported if it is this strong, and stronger than in every one of so many shuffles.
_STRONG = 0.3
_SHUFFLES = 2000
_IMBALANCE = 2.0
_LONGER = 1.1
_MORE_AVERAGED = 1.25

Lane = tuple[np.ndarray, np.ndarray]
"""The class codes of some trials, and a value for each."""
Strength = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Rates ``(n_orders, n_trials)`` of class codes against a lane's values, from about 0 to 1."""


@dataclass(frozen=True)
class Pattern:
    """What was found, what to change, and the recordings concerned."""

    found: str
    advice: str
    files: tuple[str, ...] = ()

    @classmethod
    def of(cls, found: str, files: Iterable[str], advice: str) -> "Pattern":
        """Name each recording once."""
        return cls(found, advice, tuple(dict.fromkeys(files)))


RECORDING = Pattern(
    "Recordings differ in their mix of classes. A classifier can then learn the recording "
    "(electrode contact, noise, cleaning) instead of the class.",
    "Give each recording its own `session`, so that classes are compared within it, or evaluate "
    "across subjects.",
)
TIME = Pattern(
    "A trial's place in time tells its class. Drift and fatigue can then stand in for the class.",
    "Randomise or counterbalance the order. For this data, give each block one `trial` value or, "
    "if the order differs between subjects, evaluate across them. Recordings are taken to be "
    "listed in time order.",
)
STIMULUS = Pattern(
    "The same stimuli recur, and go with the classes. A classifier can then learn the response to "
    "each stimulus (its sound, its cuts) instead of the class.",
    "Test on stimuli that were not trained on, with the evaluation's `stimuli: new`.",
)
DURATION = Pattern(
    "A trial's length tells its class. Late windows then belong to one class, and whatever changes "
    "during a trial can stand in for it.",
    "Use the same length of every trial, with the manifest's `duration` or the paradigm's `last`.",
)


def trials_of(epochs: pd.DataFrame) -> pd.DataFrame:
    """Sum epochs up as a row per trial and label, in time order.

    ``epochs`` has the paradigm's metadata, with ``subject``, ``session``, ``file`` and ``source``,
    the recording's position.
    """
    keys = ["subject", "session", "trial", "label"]
    carried = {name: (name, "first") for name in ("stimulus", "n_averaged") if name in epochs}
    pieces = epochs.groupby([*keys, "source", "file"], sort=False).agg(
        start=("start", "min"), stop=("stop", "max"), epochs=("start", "size"), **carried
    )
    pieces = pieces.reset_index().sort_values(["source", "start"], kind="stable")
    pieces["duration"] = (pieces["stop"] - pieces["start"]).round(3)
    firsts = dict.fromkeys(["source", "file", *carried], "first")
    sums = dict.fromkeys(["duration", "epochs"], "sum")
    return pieces.groupby(keys, sort=False).agg(firsts | sums).reset_index()


def label_is_recording(trials: pd.DataFrame) -> Pattern | None:
    """Find classes that were recorded apart from the others."""
    found = []
    for own in _subjects(trials):
        recordings = own.groupby("source")["label"]
        mixed, size = recordings.transform("nunique") > 1, recordings.transform("size")
        apart = ~mixed.groupby(own["label"]).transform("any")
        # A file for each of many trials is a way to store them, and folds keep those files whole.
        if mixed.any() or size.max() > 1 or len(own) == own["label"].nunique():
            found.append(own[apart])
    if not (found := [own for own in found if len(own)]):
        return None
    table = pd.concat(found)
    single = table.groupby(["subject", "label"], sort=False)["source"].nunique().max() == 1
    labels = [repr(label) for label in table["label"].unique()]
    which = labels[0] if len(labels) == 1 else f"each of {listed(labels)}"
    return Pattern.of(
        f"For {_some(len(found), trials)}, {which} was recorded apart from the other classes"
        f"{', in one recording' if single else ''}. "
        "A classifier can then learn the recording (electrode contact, noise, cleaning) instead "
        "of the class.",
        table["file"],
        "Trust only scores on new subjects or sessions, and in new data mix the classes within "
        "each recording.",
    )


def label_follows_time(trials: pd.DataFrame) -> Pattern | None:
    """Find classes that come in blocks, or early and late."""
    subjects = _subjects(trials)
    lanes = [(_codes(own), np.arange(len(own))) for own in subjects]
    orders = [tuple(own["label"].unique()) for own in subjects]
    blocked = all(np.count_nonzero(np.diff(codes)) == codes.max() for codes, _ in lanes)
    advice = TIME.advice
    # With few trials no test has power, but such a design is confounded however it came about.
    if blocked and (usual := _usual_order(orders)):
        marked = np.array([order == usual for order in orders])
        order = ", then ".join(map(repr, usual))
        found = f"For {_some(marked.sum(), trials)}, the classes come in the same order: {order}."
        advice = (
            "No evaluation can tell the class from its place in that order: report this as a "
            "limit, and counterbalance the order in new data. Recordings are taken to be listed "
            "in time order."
        )
    else:
        by_design = blocked and all(np.bincount(codes).min() >= 3 for codes, _ in lanes)
        marked = by_design | _follow(lanes, _streaks) | _follow(lanes, _explained)
        found = (
            "The classes come in blocks, or one earlier than another, plainly so for "
            f"{_some(marked.sum(), trials)}."
        )
    if not marked.any():
        return None
    return Pattern.of(
        f"{found} Drift and fatigue can then stand in for the class.",
        (file for own, flag in zip(subjects, marked, strict=True) if flag for file in own["file"]),
        advice,
    )


def label_follows_stimulus(trials: pd.DataFrame) -> Pattern | None:
    """Find stimuli that recur with the same class, unless they are only its other name."""
    named = trials[has_stimulus(trials)]
    if _stimulus_p_value(named) > 0.01:
        return None
    return Pattern.of(STIMULUS.found, named["file"], STIMULUS.advice)


def stimuli_may_tell(trials: pd.DataFrame) -> bool:
    """Tell whether there is even weak evidence that stimuli go with classes: they usually do."""
    return _stimulus_p_value(trials[has_stimulus(trials)]) <= 2 * ALPHA


def order_is_shared(trials: pd.DataFrame) -> bool:
    """Tell whether most subjects, and enough for a test over them, have one sequence of classes."""
    sequences = Counter(tuple(own["label"]) for own in _subjects(trials) if len(own) > 3)
    count = max(sequences.values(), default=0)
    return count >= ENOUGH_UNITS and 2 * count > sequences.total()


def label_follows_averaging(trials: pd.DataFrame) -> Pattern | None:
    """Find a class whose averages are of more trials than another's."""
    if "n_averaged" not in trials:
        return None
    means = trials.groupby("label")["n_averaged"].mean()
    if not means.max() >= _MORE_AVERAGED * means.min():
        return None
    return Pattern.of(
        f"An average of {means.idxmax()!r} is of {means.max():.0f} trials and one of "
        f"{means.idxmin()!r} is of {means.min():.0f}, so their noise tells them apart.",
        trials["file"],
        "List as many trials for every subject, or classify single trials.",
    )


def label_follows_duration(trials: pd.DataFrame) -> Pattern | None:
    """Find classes whose trials are longer than others', overall or within subjects."""
    found = []
    for tables in [trials], _subjects(trials):
        marked = _follow([(_codes(t), t["duration"].to_numpy()) for t in tables], _explained)
        for table, flag in zip(tables, marked, strict=True):
            lengths = table.groupby("label")["duration"]
            fixed = table is trials and lengths.nunique().max() == 1 and lengths.size().min() > 1
            if (flag or fixed) and lengths.mean().max() >= _LONGER * lengths.mean().min():
                found.append(table)
        if found:
            break
    if not found:
        return None
    means = found[0].groupby("label")["duration"].mean()
    whose = "" if found[0] is trials else f" for subject {found[0]['subject'].iloc[0]}"
    return Pattern.of(
        f"A trial's length tells its class: on average{whose}, "
        f"{listed(f'{label!r} lasts {seconds:.3g} s' for label, seconds in means.items())}. Late "
        "windows then belong to one class, and whatever changes during a trial can stand in for "
        "it.",
        pd.concat(found)["file"],
        DURATION.advice,
    )


def label_follows_subject(trials: pd.DataFrame) -> Pattern | None:
    """Find subjects whose mix of classes is their own."""
    counts = pd.crosstab(trials["subject"].astype(str), trials["label"])
    if len(counts) < 2:
        return None
    shares, overall = counts.div(counts.sum(axis=1), axis=0), counts.sum() / len(trials)
    single = shares.max(axis=1) == 1
    unlikely = single & ((overall**counts).prod(axis=1) * len(counts) < 1 / _SHUFFLES)
    owners = pd.factorize(trials["subject"])[0]
    order = np.argsort(owners, kind="stable")
    if single.all() or _follow([(_codes(trials)[order], owners[order])], _association)[0]:
        apart = (shares - overall).abs().max(axis=1)
        unlikely |= apart >= min(apart.max(), 0.2)
    if not unlikely.any():
        return None
    excess = (shares - overall)[unlikely].idxmax(axis=1)
    examples = (
        f"subject {who} has {counts.loc[who, label]} {label!r} of {counts.loc[who].sum()} trials"
        for who, label in excess.items()
    )
    return Pattern.of(
        f"Subjects differ in their classes: {listed(examples, 4)}. Telling people apart is easy, "
        "and in a plain accuracy passes for telling the classes apart.",
        trials["file"][trials["subject"].astype(str).isin(excess.index)],
        "The score allows for that, but rests on the subjects who have the rarer class. If the "
        "labels come from ratings, choose a threshold that gives every subject each class.",
    )


def class_imbalance(trials: pd.DataFrame) -> Pattern | None:
    """Find a class that has at least twice the epochs of another."""
    epochs = trials.groupby("label")["epochs"].sum()
    if epochs.max() < _IMBALANCE * epochs.min():
        return None
    return Pattern.of(
        f"{epochs.idxmax()!r} has {epochs.max()} epochs and {epochs.idxmin()!r} has "
        f"{epochs.min()}, so always answering {epochs.idxmax()!r} has an accuracy of "
        f"{epochs.max() / epochs.sum():.2f}.",
        trials["file"],
        "Report balanced accuracy or AUC, not accuracy, and give classifiers "
        "`class_weight: balanced`.",
    )


def _subjects(trials: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the trials of each subject who has more than one class."""
    return [own for _, own in trials.groupby("subject", sort=False) if own["label"].nunique() > 1]


def has_stimulus(table: pd.DataFrame) -> pd.Series:
    """Tell which rows name a stimulus that is more than another name for their class."""
    names = table.get("stimulus", table["label"]).fillna("")
    # Clip 1 may be of class 1 by coincidence, and then that class has other clips.
    is_its_only = names.mask(names == "").groupby(table["label"]).transform("nunique") == 1
    return (names != "") & ~((names == table["label"]) & is_its_only)


def _stimulus_p_value(named: pd.DataFrame) -> float:
    if named.empty:
        return 1.0
    return independence(pd.crosstab(named["stimulus"], named["label"]).to_numpy())


def _usual_order(orders: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """Return the order of the classes that all subjects have, or more than chance would give."""
    if not orders:
        return ()
    ((usual, count),) = Counter(orders).most_common(1)
    n_orders = factorial(min(len(usual), 12))
    by_chance = n_orders * binom.sf(count - 1, len(orders), 1 / n_orders)
    return usual if count == len(orders) or (2 * count > len(orders) and by_chance <= ALPHA) else ()


def _codes(trials: pd.DataFrame) -> np.ndarray:
    return pd.factorize(trials["label"])[0].astype(np.int16)


def _some(count: int, trials: pd.DataFrame) -> str:
    total = trials["subject"].nunique()
    return "the one subject" if total == 1 else f"{count} of {total} subjects"


def _follow(lanes: Sequence[Lane], strength: Strength) -> np.ndarray:
    """Mark the lanes with a strong pattern, if the mean or the strongest is beyond chance."""
    observed = np.array([strength(codes[np.newaxis], values)[0] for codes, values in lanes])
    if not (strong := observed >= _STRONG).any():
        return strong
    rng, matched = np.random.default_rng(0), np.zeros(2, bool)
    for _ in range(_SHUFFLES // 100):
        null = np.array([strength(rng.permuted(np.tile(c, (100, 1)), axis=1), v) for c, v in lanes])
        matched |= [of(null, axis=0).max() >= of(observed) - 1e-9 for of in (np.mean, np.max)]
        if matched.all():
            return np.zeros(len(lanes), bool)
    return strong


def _streaks(codes: np.ndarray, _: np.ndarray) -> np.ndarray:
    """Rate how often a trial has the class of the one before: 0 by chance, 1 in whole blocks."""
    counts, n = np.bincount(codes[0]), codes.shape[1]
    expected = np.sum(counts * (counts - 1)) / n
    repeats = np.sum(codes[:, 1:] == codes[:, :-1], axis=1)
    return (repeats - expected) / max(n - len(counts) - expected, 1e-9)


def _explained(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the correlation ratio of the values' ranks with the class, squared."""
    ranks = rankdata(values) - (len(values) + 1) / 2
    between = sum(((codes == c) @ ranks) ** 2 / n for c, n in enumerate(np.bincount(codes[0])))
    return np.divide(between, max(ranks @ ranks, 1e-9))


def _association(codes: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Return Cramér's V between the class and the sorted codes of the subjects."""
    sizes, counts = np.bincount(owners), np.bincount(codes[0])
    starts = np.cumsum(sizes) - sizes
    cells = (np.add.reduceat(codes == c, starts, axis=1, dtype=int) for c in range(len(counts)))
    ratio = sum((cell**2 / sizes).sum(axis=1) / n for cell, n in zip(cells, counts, strict=True))
    return np.sqrt(np.maximum(ratio - 1, 0) / (min(len(sizes), len(counts)) - 1))

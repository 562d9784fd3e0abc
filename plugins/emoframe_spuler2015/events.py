"""Which of a recording's events are errors, and how long each one lasts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.signal import Signal

NO_ERROR = "none"
"""The label of epochs that hold no error."""

_MEANS_NO_ERROR = re.compile(r"none|correct|non?[\s_-]?err(or|p)?", re.IGNORECASE)


@dataclass(frozen=True)
class Events:
    """A recording's events, each table with ``label``, ``trial``, ``onset`` and ``end``.

    Attributes
    ----------
    errors, correct : DataFrame
        In time order; times are in seconds.
    ignored : Counter
        The events that are neither, by reason.
    """

    errors: pd.DataFrame
    correct: pd.DataFrame
    ignored: Counter[str]


def check_names(errors: Sequence[str] | None, correct: str | None) -> None:
    """Raise unless a paradigm's ``errors`` and ``correct`` can be told apart."""
    if errors is not None and (isinstance(errors, str) or not len(errors)):
        raise EmoframeError(f"errors must be a list of at least one label; got {errors!r}.")
    for label in {correct, NO_ERROR} & set(errors or ()):
        raise EmoframeError(f"{label!r} stands for no error, so it cannot be among `errors`.")


def is_correct(label: str, correct: str | None) -> bool:
    """Tell whether a label marks an event without an error, given a paradigm's ``correct``."""
    return label in (correct, NO_ERROR) if correct else bool(_MEANS_NO_ERROR.fullmatch(label))


def is_error(label: str, errors: Sequence[str] | None, correct: str | None) -> bool:
    """Tell whether a label is an error's, given a paradigm's ``errors`` and ``correct``."""
    return label in errors if errors else not is_correct(label, correct)


def sort_events(
    trials: pd.DataFrame,
    errors: Sequence[str] | None,
    correct: str | None,
    shortest: float,
) -> Events:
    """Sort a recording's trials into errors and others; each lasts ``shortest`` s or more."""
    onset = trials.get("event", trials["onset"]).to_numpy(float)
    end = np.where(trials.get("open_ended", False), onset, trials["onset"] + trials["duration"])
    table = trials[["label", "trial"]].assign(onset=onset, end=np.maximum(end, onset + shortest))
    table = table.sort_values("onset", kind="stable", ignore_index=True)
    wrong = np.array([is_error(label, errors, correct) for label in table["label"]], bool)
    right = np.array([is_correct(label, correct) for label in table["label"]], bool) & ~wrong
    ignored = Counter(
        f"event labelled {label!r}, which is not among the paradigm's errors"
        for label in table["label"][~wrong & ~right]
    )
    return Events(table[wrong].reset_index(drop=True), table[right], ignored)


def end_of(signal: Signal) -> float:
    """Return the time at which a signal ends, in seconds."""
    return float(signal.times[-1] + (signal.edges[-1] - signal.edges[-2]) / signal.layout.sfreq)

"""What may be wrong with the values that a user passes, once they have the right shape."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations, compress
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.io.channels import channel_type
from emoframe.io.quality import PLAUSIBLE_UV

# The usual standard deviation of an epoch, outside which it is not EEG in microvolts.
_FAINTEST, _LOUDEST = 1e-3, 1e5


def warn(text: str) -> None:
    """Warn on behalf of :func:`emoframe.evaluate`."""
    warnings.warn(text, EmoframeWarning, stacklevel=5)


def check_indexes(arguments: Mapping[str, Any]) -> None:
    """Warn of pandas objects of which only some were sorted or shuffled."""
    indexes = {k: v.index for k, v in arguments.items() if isinstance(v, pd.Series | pd.DataFrame)}
    for (first, one), (second, other) in combinations(indexes.items(), 2):
        if len(one) == len(other) and not one.equals(other) and set(one) == set(other):
            warn(
                f"{first} and {second} have the same index in another order. Rows are matched by "
                "position, so if only one was sorted or shuffled, they do not belong together."
            )
            return


def check_finite(X: np.ndarray) -> None:
    """Refuse NaN and infinity."""
    faulty = np.flatnonzero([not np.isfinite(epoch).all() for epoch in X])
    if len(faulty):
        raise EmoframeError(
            f"X holds NaN or infinity in {len(faulty)} of {len(X)} epochs, the first at index "
            f"{faulty[0]}. Drop or repair them."
        )


def check_amplitudes(X: np.ndarray, table: pd.DataFrame, *, from_epochs: bool) -> None:
    """Look at each session, since the files that X was stacked from may differ in their unit."""
    usual = {}
    for (subject, session), own in table.groupby(["subject", "session"], sort=False):
        spreads = X[own.index[:: len(own) // 50 + 1]].std(axis=2)
        level = float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0
        usual[f"subject {subject}, session {session}"] = level

    def outside(low: float, high: float) -> str:
        if not (odd := [place for place, level in usual.items() if not low <= level <= high]):
            return ""
        where = "" if len(odd) == len(usual) else f" in {listed(odd, 4)}"
        return f"X varies by {usual[odd[0]]:.2g} microvolts{where}"

    if fault := outside(_FAINTEST, np.inf):
        cure = "The Epochs are scaled wrongly" if from_epochs else "If it is in volts, pass X * 1e6"
        raise EmoframeError(f"{fault}, which is too little for EEG. {cure}.")
    if fault := outside(0, _LOUDEST):
        cure = "MNE's Epochs hold volts: were these made from microvolts?" if from_epochs else ""
        raise EmoframeError(f"{fault}, which is too much for EEG. {cure}".strip())
    if fault := outside(*PLAUSIBLE_UV):
        warn(f"{fault}, which is implausible for EEG. Is the unit right?")


def check_columns(X: np.ndarray, names: Sequence[str], labels: pd.Series) -> None:
    """Warn of a channel or a feature that may give the label away."""
    if X.ndim == 3:
        if others := [name for name in names if channel_type(name) != "eeg"]:
            warn(f"The channels {listed(others)} are not EEG by their names, but are used as EEG.")
        return
    codes, classes = pd.factorize(labels)
    first = np.unique(codes, return_index=True)[1]
    numbers = pd.to_numeric(labels, errors="coerce").to_numpy(float)
    is_copy = (numbers == X.T).all(axis=1)
    if 1 < len(classes) <= len(labels) / 4:
        is_copy |= (X[first][codes] == X).all(axis=0) & (X[first] != X[0]).any(axis=0)
    if is_copy.any():
        copies = listed(compress(names, is_copy))
        warn(f"In X, {copies} only repeats y, and so gives the label away. Leave it out.")

"""Make a dataset of the arrays or ``mne.Epochs`` that a user passes."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from emoframe.datasets.array_checks import (
    check_amplitudes,
    check_columns,
    check_finite,
    check_indexes,
    warn,
)
from emoframe.datasets.arrays import Arrays
from emoframe.datasets.manifest import check_spelling
from emoframe.errors import EmoframeError, listed, unknown
from emoframe.io import standard_name
from emoframe.io.precut import subject_columns
from emoframe.steps import Layout

_NEEDS_TRIAL = (
    "`trial` is required: a value for each epoch that says which trial it was cut from, so that a "
    'trial\'s windows stay in one fold. If every epoch is a trial of its own, pass "independent".'
)


def as_dataset(
    X: Any,
    columns: Mapping[str, Any],
    *,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    tmin: float | None,
    chronological: bool,
) -> Arrays:
    """Make a dataset; ``columns`` holds the arguments that have a value for each epoch."""
    check_indexes({"X": X, **columns})
    many = [X] if isinstance(X, mne.BaseEpochs) else X
    known = pd.DataFrame()
    if isinstance(many, list | tuple) and many and all(isinstance(e, mne.BaseEpochs) for e in many):
        X, known, layout = _from_epochs(many)
        given = {"sfreq": sfreq, "ch_names": ch_names and tuple(ch_names), "tmin": tmin}
        if differs := [k for k, v in given.items() if v is not None and v != getattr(layout, k)]:
            raise EmoframeError(f"The Epochs have another {listed(differs)}; leave that out.")
    else:
        names = X.columns.astype(str) if isinstance(X, pd.DataFrame) and not ch_names else ch_names
        X = _as_numbers(X)
        layout = _layout(X, sfreq, names, tmin or 0.0)
    check_finite(X)
    table = _table(columns, known, X.shape)
    if X.ndim == 3:
        check_amplitudes(X, table, from_epochs=not known.empty)
    check_columns(X, layout.ch_names, table["label"])
    return Arrays(X, table, layout, chronological)


def _as_numbers(X: Any) -> np.ndarray:
    try:
        array = np.asarray(X)
        if array.dtype.kind not in "fiuc":
            array = array.astype(float)
        if np.ma.is_masked(X):
            array = np.where(X.mask, np.nan, array)
    except (TypeError, ValueError) as error:
        raise EmoframeError(
            f"X must be an array of numbers whose epochs all have one shape, or mne.Epochs: {error}"
        ) from None
    if array.ndim not in (2, 3) or not array.size or array.dtype.kind == "c":
        raise EmoframeError(
            "X must be real epochs (n_epochs, n_channels, n_times) or features (n_epochs, "
            f"n_features); got {array.dtype} of shape {array.shape}."
        )
    return array


def _layout(X: np.ndarray, sfreq: float | None, names: Any, tmin: float) -> Layout:
    kind = "channel" if X.ndim == 3 else "feature"
    if names is not None and len(names) != X.shape[1]:
        swapped = X.ndim == 3 and len(names) == X.shape[2]
        raise EmoframeError(
            f"ch_names has {len(names)} names, and X of shape {X.shape} has {X.shape[1]} {kind}s."
            + (" Put channels before times: X.swapaxes(1, 2)." if swapped else "")
        )
    if X.ndim == 3 and (sfreq is None or not 0 < sfreq < np.inf):
        raise EmoframeError(f"Epochs need `sfreq`, their sampling rate in Hz; got {sfreq}.")
    if X.ndim == 3 and names is None and X.shape[1] > X.shape[2]:
        raise EmoframeError(
            f"X of shape {X.shape} has more channels than samples, and must be (n_epochs, "
            "n_channels, n_times). Use X.swapaxes(1, 2) or, if it is right, give `ch_names`."
        )
    if names is None:
        names = [f"{kind} {number + 1}" for number in range(X.shape[1])]
    names = tuple(standard_name(name) if X.ndim == 3 else name for name in map(str, names))
    if len(set(names)) < len(names):
        raise EmoframeError(f"ch_names repeats {listed({n for n in names if names.count(n) > 1})}.")
    return Layout(float(sfreq or 1) if X.ndim == 3 else 1.0, names, tmin)


def _from_epochs(many: Sequence[mne.BaseEpochs]) -> tuple[np.ndarray, pd.DataFrame, Layout]:
    """Return the EEG in microvolts, what events and metadata say of each epoch, and the layout."""
    parts: list[np.ndarray] = []
    tables, layouts, bads = [], [], set()
    for number, given in enumerate(many, start=1):
        if "eeg" not in given:
            raise EmoframeError(f"The Epochs at place {number} have no EEG channel.")
        epochs = given if given.preload else given.copy().load_data()
        picks = mne.pick_types(epochs.info, eeg=True, exclude=())
        names = tuple(standard_name(epochs.ch_names[pick]) for pick in picks)
        layouts.append(Layout(float(epochs.info["sfreq"]), names, float(epochs.tmin)))
        X, first = epochs.get_data(picks, units="uV"), layouts[0]
        if parts and (X.shape[2], layouts[-1].sfreq) != (parts[0].shape[2], first.sfreq):
            raise EmoframeError(
                f"The Epochs at place {number} differ from the first in length or rate."
            )
        if abs(epochs.tmin - first.tmin) > 0.5 / first.sfreq:
            raise EmoframeError(
                f"The Epochs at place {number} start at {epochs.tmin:g} s, and the first at "
                f"{first.tmin:g} s. Crop them alike."
            )
        if differing := set(names) ^ set(first.ch_names):
            raise EmoframeError(
                f"The Epochs at place {number} differ from the first in the channels "
                f"{listed(sorted(differing))}. Use mne.equalize_channels."
            )
        parts.append(X[:, [names.index(name) for name in first.ch_names]])
        tables.append(_about(epochs, number))
        bads |= set(epochs.info["bads"]) & {epochs.ch_names[pick] for pick in picks}
    if bads:
        text = f"The channels {listed(sorted(bads))} are marked bad, and are used as they are."
        warn(f"{text} Call interpolate_bads() first.")
    return np.concatenate(parts), pd.concat(tables, ignore_index=True), layouts[0]


def _about(epochs: mne.BaseEpochs, number: int) -> pd.DataFrame:
    table = pd.DataFrame(index=range(len(epochs)))
    if epochs.metadata is not None:
        table = epochs.metadata.reset_index(drop=True).rename(columns=lambda c: str(c).lower())
    names = {code: name for name, code in epochs.event_id.items()}
    # Events count the samples of the recording, which resampling the epochs does not change.
    rate = float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])
    starts = (epochs.events[:, 0] / rate + epochs.tmin) * epochs.info["sfreq"]
    defaults = {"label": [names[code] for code in epochs.events[:, 2]], "subject": number}
    missing = {key: value for key, value in defaults.items() if key not in table}
    return table.assign(**missing, stated_start=starts.round(6), given_place=number)


def _table(columns: Mapping[str, Any], known: pd.DataFrame, shape: tuple[int, ...]) -> pd.DataFrame:
    """Give each epoch a row, from the arguments or else from what its Epochs say."""
    table = pd.DataFrame({"subject": 1, "session": "0"}, range(shape[0]))
    for argument, given in columns.items():
        name = "label" if argument == "y" else argument
        if argument == "trial" and isinstance(given, str) and given == "independent":
            continue
        if isinstance(given, str) and given.lower() in known:
            given = known[given.lower()]
        elif isinstance(given, str) and argument in ("y", "trial"):
            options = [*known, *(["independent"] if argument == "trial" else [])]
            raise unknown(f"metadata column for {argument}:", given, options)
        if (given := known.get(name) if given is None else given) is not None:
            table[name] = _values(argument, given, shape, known.get("given_place"))
        elif argument in ("y", "trial"):
            raise EmoframeError(_NEEDS_TRIAL if argument == "trial" else "Arrays need `y`.")
    if columns["subject"] is None or isinstance(columns["subject"], str):
        for name in subject_columns(known):
            if known.groupby(table["subject"])[name].nunique().max() > 1:
                warn(f"The metadata's {name} was not used. To use it, pass subject={name!r}.")
    for name in {"label", "subject", "session", "stimulus"} & set(table):
        if table[name].dtype.kind == "O":
            check_spelling(table[name].astype(str), "The epochs")
    for name in {"session", "trial", "stimulus"} & set(table):
        table[name] = table[name].astype(str)
    return table.assign(**known.filter(["stated_start"]))


def _values(
    argument: str, given: Any, shape: tuple[int, ...], place: pd.Series | None
) -> pd.Series:
    n = shape[0]
    if np.ndim(given) == 0 and argument in ("subject", "session"):
        given = [given] * n
    array = np.asarray(given, object if not hasattr(given, "dtype") else None)
    array = array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array
    if array.ndim != 1:
        hint = " For one-hot labels, pass y.argmax(axis=1)." if argument == "y" else ""
        raise EmoframeError(
            f"{argument} must be a value for each epoch; got shape {array.shape}.{hint}"
        )
    if place is not None and len(array) == place.max() != n and argument in ("subject", "session"):
        array = array[place - 1]  # One for each Epochs object.
    if len(array) != n:
        hint = f" Its shape is {shape}: put the epochs first." * (len(array) in shape)
        raise EmoframeError(f"{argument} has {len(array)} values, and X has {n} epochs.{hint}")
    values = pd.Series(array).infer_objects()
    if argument == "stimulus":
        return values.astype(object).where(values.notna(), "")
    if (absent := values.isna() | values.isin([np.inf, -np.inf, ""])).any():
        raise EmoframeError(
            f"{argument} is NaN or missing for {absent.sum()} epochs, the first at index "
            f"{absent.idxmax()}."
        )
    is_whole = values.dtype.kind == "f" and (values % 1 == 0).all()
    return values.astype(int) if is_whole else values

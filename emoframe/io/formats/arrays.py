"""A recording or epochs that were saved as an array, by NumPy or MATLAB."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import permutations
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, listed, unknown
from emoframe.io.channels import is_standard
from emoframe.io.faults import Fault
from emoframe.io.formats.columns import marker_name, numbered
from emoframe.io.formats.variables import Variables, pickled, read_variables
from emoframe.io.markers import add_markers, runs
from emoframe.io.precut import join
from emoframe.io.source import Source

OPTIONS = ("variable", "axes", "labels", "tmin")
_RATE = r"s?freq|fs|srate|fsample|sampl(e|ing)_?(rate|freq(uency)?)"
_NAMES = r"(ch|chan|channel|electrode)s?_?(names?|labels?)?"
_LABELS = r"y|labels?|class(es)?"
_TIMES = r"t|time(s|_?(vec(tor)?|points|axis))?"
_MOST_CHANNELS = 1024


def read(source: Source) -> mne.io.BaseRaw:
    """Read the signal, and whatever other variables say of its rate, channels and labels."""
    variables = read_variables(source.path)
    name, signal = _signal(source, variables)
    others = {key: array for key, array in variables.items() if key != name and array is not None}
    if unread := [key for key, array in variables.items() if array is None]:
        source.lose(Fault.LEFT_OUT, f"{listed(unread)} holds pickled objects, and is not read")
    where = f"{source.path}: {name}, of shape {signal.shape},"
    names = _channel_names(others, signal.shape)
    labels = _labels(source, variables, others, signal.ndim)
    axes = _axes(source, signal.shape, len(names or source.ch_names), labels, where)
    order = [axes.index(axis) for axis in ("epochs", "channels", "times") if axis in axes]
    data = np.array(signal.transpose(order), float, order="C")
    n_channels = data.shape[-2]
    if n_channels > _MOST_CHANNELS:
        raise EmoframeError(f"{where} would have {n_channels} channels. Are its `axes` right?")
    data[np.isinf(data)] = np.nan
    data *= source.unstated_volts(data.reshape(-1, data.shape[-1]))
    if len(names) != n_channels:
        names = list(numbered(range(n_channels)).values())
    info = mne.create_info(names, _rate(source, others), "eeg")
    if data.ndim == 3:
        return _epochs(source, data, info, labels, others, where)
    per_row = [a for a in _named(_LABELS, others) if a.size == n_channels > len(np.unique(a))]
    if per_row and not source.options.axis_names:
        raise EmoframeError(
            f"{where} has a label for each of its {n_channels} rows, so they seem to be features "
            "or epochs of one channel, which emoframe.evaluate takes. If they are channels, give "
            "`axes`."
        )
    return _continuous(source, data, info, labels, where)


def label_file(path: Path, labels: object) -> Path | None:
    """Find the file that ``labels`` names, from the recording's folder."""
    if not isinstance(labels, str):
        return None
    file = path.parent / labels.replace("{stem}", path.stem)
    return file if file.is_file() else None


def _signal(source: Source, variables: Variables) -> tuple[str, np.ndarray]:
    if (name := source.options.variable) is not None:
        if name not in variables:
            raise EmoframeError(f"{source.path}: {unknown('variable', name, variables)}")
        variables = {name: variables[name]}
    arrays = {name: array for name, array in variables.items() if array is not None}
    fitting = {
        name: array
        for name, array in arrays.items()
        if array.dtype.kind in "iuf" and array.ndim in (2, 3) and array.size
    }
    fitting = {name: a for name, a in fitting.items() if not _named(_TIMES, {name: a})} or fitting
    # Beside the signal lie small tables, such as events, ratings and positions.
    largest = max((array.size for array in fitting.values()), default=0)
    found = {name: array for name, array in fitting.items() if array.size > largest / 50}
    found = {name: array for name, array in found.items() if array.size > max(array.shape)} or found
    if len(found) == 1:
        return next(iter(found.items()))
    if not found and len(arrays) < len(variables):
        raise pickled(source.path, listed(variables.keys() - arrays.keys()))
    shapes = listed(f"{name} {a.shape} of {a.dtype}" for name, a in (found or arrays).items())
    if found:
        raise EmoframeError(
            f"{source.path} holds several arrays that may be the signal: {shapes}. Choose one with "
            "`variable`. If the file is part of a public data set, see `emoframe list datasets`."
        )
    raise EmoframeError(
        f"{source.path}: a signal is an array of real numbers with the shape (channels, times) or "
        f"(epochs, channels, times), in any order; got {shapes or 'no array'}."
    )


def _named(pattern: str, variables: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """List the variables of some name, in any struct."""
    return [a for key, a in variables.items() if re.fullmatch(rf"(?i)(.+\.)?({pattern})", key)]


def _texts(array: np.ndarray) -> list[str]:
    return [
        (cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)).strip()
        for cell in array.ravel().tolist()
    ]


def _is_names(array: np.ndarray) -> bool:
    """Tell a list of electrodes, which FieldTrip calls ``label``, from a list of classes."""
    texts = _texts(array) if array.dtype.kind in "US" else []
    return len(set(texts)) == len(texts) and 2 * sum(map(is_standard, texts)) > len(texts)


def _channel_names(variables: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> list[str]:
    found = [*_named(_NAMES, variables), *filter(_is_names, _named(_LABELS, variables))]
    return next((_texts(a) for a in found if a.dtype.kind in "US" and a.size in shape), [])


def _rate(source: Source, variables: Mapping[str, np.ndarray]) -> float:
    found = _named(_RATE, variables)
    stated = {float(a.item()) for a in found if a.size == 1 and a.dtype.kind in "iuf"}
    sfreq = stated.pop() if len(stated) == 1 else source.sfreq or source.usual_sfreq
    if not sfreq:
        raise EmoframeError(f"{source.path} does not state its rate. Give `sfreq`, in Hz.")
    return sfreq


def _first_times(variables: Mapping[str, np.ndarray], n_times: int, sfreq: float) -> list[float]:
    """Find when epochs start, in seconds, from a list of their times in seconds or milliseconds."""
    found = []
    for array in _named(_TIMES, variables):
        if array.dtype.kind in "iuf" and array.shape[-1:] == (n_times,) and n_times > 1:
            rows = array.reshape(-1, n_times).astype(float)
            per_second = (rows[0, -1] - rows[0, 0]) / (n_times - 1) * sfreq
            # Epochs that start at different times are on the recording's clock, not the event's.
            if np.ptp(rows[:, 0]) < per_second / sfreq:
                found += [
                    rows[0, 0] / unit for unit in (1, 1000) if 0.99 < per_second / unit < 1.01
                ]
    return found


def _labels(
    source: Source, variables: Variables, others: Mapping[str, np.ndarray], ndim: int
) -> list[str] | None:
    given = source.options.labels
    if given is None:
        usual = [a for a in _named(_LABELS, others) if a.size in a.shape and not _is_names(a)]
        if ndim != 3 or len(usual) != 1:
            return None
        array: np.ndarray | None = usual[0]
    elif not isinstance(given, str):
        array = np.array(given)
    elif given in variables:
        array = variables[given]
    elif (file := label_file(source.path, given)) and file.suffix.lower() == ".npy":
        (array,) = read_variables(file).values()
    else:
        raise EmoframeError(
            f"{source.path}: `labels` must name one of its variables ({listed(variables)}) or a "
            f".npy file beside it; got {given!r}."
        )
    if array is None:
        raise pickled(source.path, f"`labels`, {given},")
    if array.size not in (1, *array.shape):
        raise EmoframeError(f"{source.path}: `labels` must be a list; got the shape {array.shape}.")
    values, codes = np.unique(array.ravel(), return_inverse=True)
    names = ["" if text == "nan" else marker_name(text) for text in _texts(values)]
    return [names[code] for code in codes]


def _axes(
    source: Source, shape: tuple[int, ...], n_named: int, labels: list[str] | None, where: str
) -> tuple[str, ...]:
    """Return the user's axes, or the only order that fits the channels and the labels."""
    if given := source.options.axis_names:
        if len(given) != len(shape):
            raise EmoframeError(f"{where} has {len(shape)} axes, but `axes` names {len(given)}.")
        return given
    kinds = ("epochs", "channels", "times")[-len(shape) :]
    orders = [dict(zip(order, shape, strict=True)) for order in permutations(kinds)]
    if len(shape) == 3 and labels is not None:
        orders = [sizes for sizes in orders if sizes["epochs"] == len(labels)]
        if not orders:
            raise EmoframeError(f"{where} has no axis of {len(labels)} epochs, one for each label.")
    orders = [sizes for sizes in orders if sizes["channels"] == n_named] or orders
    if len(orders) > 1 and (len(shape) == 2 or labels is not None):
        orders = [sizes for sizes in orders if 4 * sizes["channels"] <= sizes["times"]]
    if len(orders) != 1:
        raise EmoframeError(
            f"{where} does not show which axis is which. Give `axes` in its order, such as "
            f"{','.join(kinds)}."
        )
    return tuple(orders[0])


def _continuous(
    source: Source, data: np.ndarray, info: mne.Info, labels: list[str] | None, where: str
) -> mne.io.BaseRaw:
    if source.options.tmin is not None:
        raise EmoframeError(f"{where} is continuous, so it takes no `tmin`.")
    raw = mne.io.RawArray(data, info)
    if labels is not None:
        if len(labels) != raw.n_times:
            raise EmoframeError(f"{where} has {raw.n_times} samples, but {len(labels)} labels.")
        codes = pd.factorize(np.array(["", *labels]))[0][1:]
        starts, lengths = runs(codes)
        sfreq = info["sfreq"]
        add_markers(raw, starts / sfreq, lengths / sfreq, [labels[start] for start in starts])
    return raw


def _epochs(
    source: Source,
    data: np.ndarray,
    info: mne.Info,
    labels: list[str] | None,
    variables: Mapping[str, np.ndarray],
    where: str,
) -> mne.io.BaseRaw:
    if labels is not None and len(labels) != len(data):
        raise EmoframeError(f"{where} has {len(data)} epochs, but {len(labels)} labels.")
    if labels is not None and "" in labels:
        raise EmoframeError(
            f"{where} has no label (NaN or empty) for epoch {labels.index('') + 1}."
        )
    columns = {
        key.rpartition(".")[2].lower(): _texts(array) if array.dtype.kind in "US" else array.ravel()
        for key, array in variables.items()
        if array.size == len(data) and array.size in array.shape
    }
    stated = [float(array.item()) for array in _named("tmin", variables) if array.size == 1]
    stated += _first_times(variables, data.shape[2], info["sfreq"])
    tmin = next(time for time in (source.options.tmin, *stated, 0.0) if time is not None)
    metadata = pd.DataFrame(columns) if columns else None
    epochs = mne.EpochsArray(data, info, tmin=tmin, metadata=metadata)
    return join(epochs, names=labels or ["epoch"] * len(data))

"""Values on the scalp."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from emoframe.errors import listed
from emoframe.io import channel_positions

_SIZE = 8  # points
_HEAD = 0.095  # metres
_MOST_TICKS = 24


def scalp_map(
    axes: Axes,
    values: Sequence[float] | np.ndarray,
    ch_names: Sequence[str],
    label: str | None = "",
    **options: Any,
) -> None:
    """Draw a value for each channel on the head, with a colour bar called ``label``, if not None.

    Channels with no known position are named under the map. With too few to interpolate between,
    the values are drawn as bars. Where not all names fit, those that stand out are kept.
    ``options`` go to :func:`mne.viz.plot_topomap`.
    """
    values, names = np.asarray(values, float), np.array(ch_names)
    places = _HEAD * on_the_head(ch_names)
    placed = ~np.isnan(places).any(axis=1)
    if placed.sum() < 4:
        axes.bar(names, values)
        axes.set_ylabel(label or "")
        if len(names) > 8:
            axes.tick_params("x", labelrotation=90, labelsize=_SIZE)
            axes.set_xticks(range(0, len(names), ceil(len(names) / _MOST_TICKS)))
        return
    shown = names[placed].tolist()
    defaults = {
        "cmap": "viridis",
        "contours": 0,
        "sphere": _HEAD,
        "vlim": (values[placed].min(), values[placed].max()),
        "names": shown,
    }
    if options.get("mask") is not None:
        options["mask"] = np.asarray(options["mask"])[placed]
    n_texts = len(axes.texts)
    image, _ = mne.viz.plot_topomap(
        values[placed], places[placed], axes=axes, show=False, **defaults | options
    )
    # Channels that are masked or stand out keep their names where not all fit.
    interest = np.nan_to_num(np.abs(values[placed] - np.nanmedian(values[placed])))
    is_masked = np.zeros(len(shown), bool) if options.get("mask") is None else options["mask"]
    if labels := list(axes.texts)[n_texts:]:
        _make_legible(axes, [labels[index] for index in np.lexsort([-interest, ~is_masked])])
    if label is not None:
        axes.figure.colorbar(image, ax=axes, label=label, shrink=0.7)
    if not placed.all():
        axes.set_xlabel(f"No position: {listed(names[~placed], 6)}", size="small")


def on_the_head(ch_names: Sequence[str]) -> np.ndarray:
    """Return ``(n_channels, 2)``, rightwards and forwards in head radii; NaN where unknown.

    As in drawings of the 10-20 system, Cz is in the middle, and Fpz, T8, Oz and T7 at 0.8.
    """
    front, back, left, right, top = channel_positions(["Fpz", "Oz", "T7", "T8", "Cz"])
    centre = (front + back + left + right) / 4
    axes = np.array([(right - left) / 2, (front - back) / 2, top - centre])
    x, y, z = ((channel_positions(ch_names) - centre) @ np.linalg.inv(axes)).T
    radius = (0.8 * np.arctan2(np.hypot(x, y), z) / (np.pi / 2)).clip(max=1)
    angle = np.arctan2(y, x)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _make_legible(axes: Axes, labels: Sequence[Text]) -> None:
    """Set names above their electrodes, with a halo, and drop any that would touch an earlier."""
    # The layout is not final yet, so allow for a colour bar and margins.
    side = 0.85 * min(axes.bbox.size) * 72 / axes.figure.dpi
    points_per_metre = side / np.ptp(axes.get_xlim())
    kept = np.empty((0, 3))
    for text in labels:
        x, y = np.multiply(text.get_position(), points_per_metre)
        half_width = 0.32 * _SIZE * len(text.get_text()) + 1
        is_beside = np.abs(kept[:, 0] - x) < kept[:, 2] + half_width
        if (is_beside & (np.abs(kept[:, 1] - y) < 1.4 * _SIZE)).any():
            text.remove()
            continue
        kept = np.vstack([kept, [x, y, half_width]])
        text.set(size=_SIZE, color="black", verticalalignment="bottom", zorder=10, clip_on=False)
        text.set_y((y + 2) / points_per_metre)
        text.set_path_effects([withStroke(linewidth=2, foreground="white")])

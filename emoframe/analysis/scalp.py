"""Values on the scalp."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes

from emoframe.errors import listed
from emoframe.io import channel_positions, make_raw


def scalp_map(
    axes: Axes,
    values: Sequence[float] | np.ndarray,
    ch_names: Sequence[str],
    label: str | None = "",
    **options: Any,
) -> None:
    """Draw a value for each channel on the head, with a colour bar called ``label``, if not None.

    Channels with no known position are named under the map. With too few to interpolate between,
    the values are drawn as bars. ``options`` go to :func:`mne.viz.plot_topomap`.
    """
    values, names = np.asarray(values, float), np.array(ch_names)
    placed = ~np.isnan(channel_positions(ch_names)).any(axis=1)
    if placed.sum() < 4:
        axes.bar(names, values)
        axes.set_ylabel(label or "")
        return
    shown = names[placed].tolist()
    defaults = {
        "cmap": "viridis",
        "contours": 0,
        "vlim": (values[placed].min(), values[placed].max()),
        "names": shown if len(shown) <= 32 else None,
    }
    if options.get("mask") is not None:
        options["mask"] = np.asarray(options["mask"])[placed]
    info = make_raw(np.zeros((len(shown), 1)), shown, 100.0).info
    image, _ = mne.viz.plot_topomap(
        values[placed], info, axes=axes, show=False, **defaults | options
    )
    if label is not None:
        axes.figure.colorbar(image, ax=axes, label=label, shrink=0.7)
    if not placed.all():
        axes.set_xlabel(f"No position: {listed(names[~placed], 6)}", size="small")

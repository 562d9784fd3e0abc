from itertools import combinations

import mne
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from emoframe.analysis.scalp import scalp_map

EIGHT = ["Fp1", "Fp2", "Fz", "Cz", "C3", "C4", "O1", "O2"]
DENSE = mne.channels.make_standard_montage("colin27_1005").ch_names[:122]


@pytest.mark.parametrize(("names", "fewest"), [(EIGHT, 8), (DENSE, 15)], ids=["8", "122"])
def test_names_are_large_enough_and_apart_and_the_peak_has_one(names, fewest):
    figure = Figure((3.2, 2.7), layout="constrained")
    axes, values = figure.subplots(), np.random.default_rng(0).uniform(size=len(names))
    values[5] = 3
    scalp_map(axes, values, names, "Score")
    FigureCanvasAgg(figure).draw()
    assert len(axes.texts) >= fewest
    assert names[5] in [text.get_text() for text in axes.texts]
    assert min(text.get_size() for text in axes.texts) >= 8
    boxes = [text.get_window_extent() for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))

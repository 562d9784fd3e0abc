import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emoframe.datasets import Recordings
from emoframe.datasets.durations import ENDED, until_next
from emoframe.datasets.recordings import label_markers
from emoframe.io import make_raw
from emoframe.paradigms import ERP, Windows

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")


def marked(events, seconds=20):
    raw = make_raw(np.random.default_rng(0).normal(0, 10, (1, seconds * 50)), ["Cz"], 50)
    onsets, names = zip(*(event[:2] for event in events), strict=True)
    durations = [sum(event[2:]) for event in events]
    return raw.set_annotations(mne.Annotations(onsets, durations, names))


@pytest.fixture
def cut(manifest):
    def windows(marks, paradigm=None, seconds=20, **options):
        path = manifest({"a_raw.fif": marked(marks, seconds)}, "file,subject", "a_raw.fif,1")
        _, labels, metadata = (paradigm or Windows(2)).get_data(Recordings(path, **options))
        return " ".join(
            f"{a}{t:g}" for a, t in zip(labels, metadata["onset"], strict=True)
        ), metadata

    return windows


@pytest.mark.parametrize(
    ("events", "options", "expected", "ended"),
    [
        ([(10, "a"), (15, "b")], {}, "a10 a12 b15 b17", False),
        ([(0, "a"), (3, "rest"), (16, "b")], {"events": {"a": "a", "b": "b"}}, "a0 b16 b18", False),
        ([(14, "a"), (15, "/muse/elements/blink"), (18, "b")], {}, "a14 a16 b18", False),
        ([(14, "a"), (17, "EDGE boundary"), (18, "b")], {}, "a14 b18", False),
        ([(0, "a"), (2, "a"), (6, "b")], {"duration": 6}, "a0 a2 a4 b6 b8 b10", True),
        ([(0, "a"), (1, "key")], {"duration": 4, "events": {"a": "a"}}, "a0 a2", False),
        ([(0, "start"), (4, "a", 4), (5, "key")], {}, "a4 a6", False),
        ([(4, "a", 4), (5, "key")], {"events": {"a": "a", "k": "key"}}, "a4 a6", False),
        ([(0, "a", 8), (4, "b", 4)], {}, "a0 a2 b4 b6", True),
        ([(10, "a"), (10, "b"), (18, "a")], {}, "a18", False),
        ([(16, "good"), (18, "bad")], {"events": {"g": "good", "b": "bad"}}, "g16 b18", False),
        ([(14, "good"), (16, "bad"), (18, "Badger")], {}, "good14 bad16 Badger18", False),
        ([(14, "a"), (15, "BAD_blink"), (18, "b")], {}, "a14 a16 b18", False),
        ([(16, "a"), (16, "a"), (18, "b")], {}, "a16 b18", False),
    ],
)
def test_windows(cut, events, options, expected, ended):
    windows, metadata = cut(events, **options)
    assert (windows, ENDED in metadata.attrs["notes"]) == (expected, ended)


def test_markers_that_the_paradigm_leaves_out_end_no_timed_trial(cut):
    assert cut([(0, "a", 4), (0, "x", 9), (1, "y", 1)], Windows(2, events=["a"]))[0] == "a0 a2"


def test_a_block_marked_again_and_again_is_one_trial_but_its_erps_are_not(cut):
    events = [(2 * i, "ab"[i // 15]) for i in range(30)]
    assert cut(events, Windows(1), 60)[1]["trial"].nunique() == 2
    metadata = cut(events, ERP(0, 0.8), 60)[1]
    assert (metadata["trial"].nunique(), metadata.attrs["notes"]) == (30, [])


@given(
    st.lists(st.tuples(st.integers(0, 19), st.sampled_from("abc")), min_size=1, max_size=25),
    st.sampled_from([None, 1, 3, 20]),
)
def test_no_stretch_has_two_labels(events, duration):
    contents = label_markers(marked(events), None, duration)
    ended = until_next(contents, contents.trials["label"], 1.0)
    assert len(ended.trials) + sum(ended.skipped.values()) == len(events)
    for second in np.arange(20) + 0.5:
        covering = ended.trials["onset"].between(second - ended.trials["duration"], second)
        assert ended.trials["label"][covering].nunique() <= 1

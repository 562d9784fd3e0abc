import pytest

from emoframe import EmoframeError
from emoframe.online import train


def test_a_model_of_moabbs_fake_data_is_marked_as_simulated():
    dataset = {"name": "moabb", "code": "FakeDataset", "n_subjects": 1, "n_sessions": 1, "seed": 0}
    study = {"dataset": dataset, "pipelines": ["bandpower-lr"], "evaluation": "pooled"}
    windows = {"name": "windows", "length": 1}
    assert train(study | {"paradigm": windows}).info["marks"] == ["simulated"]
    # Its trials overlap, and each ends where the next begins: just under 2 s later.
    with pytest.raises(EmoframeError, match=r"single class.*shorter than the window length of 2"):
        train(study | {"paradigm": "windows"})

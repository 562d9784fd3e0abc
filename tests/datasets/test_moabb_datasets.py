"""MOABB's classes, with the one method that would download replaced by a stand-in."""

import mne
import moabb.datasets
import numpy as np
import pytest
from moabb.datasets.utils import dataset_list

from emoframe import EmoframeError
from emoframe.datasets import recordings_of
from emoframe.datasets.moabb_datasets import moabb_dataset
from emoframe.paradigms import ERP

SFREQ = 250.0
EVENTS = np.array([0.3, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0])


def stand_in(dataset, subject):
    """Give each event a spike of ten microvolts times its code."""
    data = np.zeros((3, int(14 * SFREQ)))
    samples = (EVENTS * SFREQ).astype(int)
    data[2, samples] = np.resize(list(dataset.event_id.values()), len(samples))
    data[0] = data[2] * 1e-5
    info = mne.create_info(["FCZ", "Cz", "STI"], SFREQ, ["eeg", "eeg", "stim"])
    return {"0": {"0": mne.io.RawArray(data, info)}, "1": {"0": mne.io.RawArray(data, info)}}


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    for name in "Kaneshiro2015", "BNCI2015_013", "ErpCore2021_ERN":
        kind = getattr(moabb.datasets, name)
        monkeypatch.setattr(kind, "_get_single_subject_data", stand_in)


@pytest.mark.parametrize("code", ["BNCI2015_013", "BNCI2015-013", "bnci2015 013"])
def test_a_dataset_is_found_by_class_or_code(registry, code):
    dataset = registry.create("dataset", {"name": "moabb", "code": code, "subjects": ["2", 1]})
    assert type(dataset) is moabb.datasets.BNCI2015_013
    assert dataset.subject_list == [2, 1]


@pytest.mark.filterwarnings("ignore")
def test_every_dataset_is_found_by_its_code():
    assert type(moabb_dataset("BrainInvaders2014a")) is moabb.datasets.BI2014a
    for kind in dataset_list:
        if not kind.__name__.startswith("Fake"):
            assert type(moabb_dataset(kind().code)) is kind


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"code": "Kaneshiro"}, "Did you mean 'Kaneshiro2015'"),
        ({"code": "Kaneshiro2015", "subjects": [11]}, "no subject 11"),
        ({"code": "Kaneshiro2015", "subjects": []}, "subjects is empty"),
        ({"code": "ErpCore2021_ERN", "sesions": [0]}, "Did you mean 'sessions'"),
        ({}, "needs the parameter 'code'"),
    ],
)
def test_mistakes_are_named(registry, params, message):
    with pytest.raises(EmoframeError, match=message):
        registry.create("dataset", {"name": "moabb", **params})


@pytest.mark.parametrize("code", ["Kaneshiro2015", "BNCI2015_013", "ErpCore2021_ERN"])
def test_epochs_are_locked_to_the_event_whatever_the_interval(code):
    dataset = moabb_dataset(code, subjects=[1], sessions=[1])
    X, labels, metadata = ERP(-0.1, 0.2).get_data(dataset)
    np.testing.assert_allclose(metadata["onset"], EVENTS)
    np.testing.assert_allclose(X[:, 0, 25], [10 * dataset.event_id[label] for label in labels])
    assert set(metadata["session"]) == {"1"}


def test_a_session_that_does_not_exist_is_named():
    with pytest.raises(EmoframeError, match="none of the sessions"):
        list(recordings_of(moabb_dataset("Kaneshiro2015", sessions=[7]), 1))


def test_a_failed_download_is_a_plain_message(monkeypatch):
    def fail(dataset, subject):
        raise ConnectionError("no route")

    monkeypatch.setattr(moabb.datasets.Kaneshiro2015, "_get_single_subject_data", fail)
    with pytest.raises(EmoframeError, match="subject 1 of Kaneshiro2015: no route"):
        list(recordings_of(moabb_dataset("Kaneshiro2015"), 1))

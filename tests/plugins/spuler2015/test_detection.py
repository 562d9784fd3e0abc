import numpy as np
import pandas as pd
import pytest

from emoframe.errors import EmoframeError
from emoframe_spuler2015.detection import event_scores


def minute(flagged, errors=(10, 20, 30, 40), **columns):
    """One minute of windows, of which those that start at ``flagged`` are predicted as errors."""
    onset = np.arange(960) / 16
    alarm = np.isin(onset, flagged)
    holds = np.isin(onset, errors) | np.isin(onset + 1 / 16, errors)
    table = {
        "subject": 1,
        "onset": onset,
        "label": np.where(holds, "slip", "none"),
        "prediction": np.where(alarm, "slip", "none"),
        "score_slip": np.where(alarm, onset, -1),
        "score_none": 0.0,
    }
    return pd.DataFrame(table | columns)


def test_a_case_worked_out_on_paper():
    # A burst is one alarm; 20.5 is just in reach; the alarm at 29.25 is early, and masks 30.
    flagged = [9.875, 9.9375, 10, 20.5, 29.25, 30, 50, 50.0625]
    scores = event_scores(minute(flagged).sample(frac=1, random_state=0)).iloc[0]
    assert scores[["minutes", "errors", "caught", "false_alarms"]].tolist() == [1, 4, 2, 2]
    assert scores[["caught_share", "false_alarms_per_minute"]].tolist() == [0.5, 2]
    assert scores["chance_share"] == pytest.approx(4 * 17 / 960)
    strict = event_scores(minute(flagged), threshold=29.5).iloc[0]
    assert strict[["caught", "false_alarms"]].tolist() == [1, 1]


def test_a_detector_that_always_fires_is_shown_up():
    scores = event_scores(minute(np.arange(960) / 16)).iloc[0]
    assert scores["caught_share"] == 1
    assert scores["chance_share"] > 0.99
    assert scores["false_alarms_per_minute"] == 56


def test_recordings_add_up_and_an_alarm_catches_nothing_in_another():
    runs = [minute([10], errors=[30], run=0), minute([], errors=[10], run=1).query("onset < 30")]
    scores = event_scores(pd.concat(runs, ignore_index=True)).iloc[0]
    assert scores[["minutes", "errors", "caught", "false_alarms"]].tolist() == [1.5, 2, 0, 1]


def test_other_tables_are_refused():
    with pytest.raises(EmoframeError, match="lack the column"):
        event_scores(minute([]).drop(columns="onset"))
    with pytest.raises(EmoframeError, match="not from errp-async"):
        event_scores(minute([], label="face"))

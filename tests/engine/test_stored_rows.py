import gc
import tempfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emoframe.engine.extraction import Extractor
from emoframe.evaluations import benchmark
from emoframe.pipelines.stored_rows import StoredRows
from emoframe.study import audit_study, run_study

X = np.random.default_rng(0).normal(size=(12, 2, 3))
STUDY = {
    "dataset": {"name": "simulated", "n_subjects": 3, "n_trials": 8, "duration": 4},
    "paradigm": {"name": "windows", "length": 2, "step": 1},
    "pipelines": [
        "bandpower-lr",
        "recommended",
        "xdawn-lr",
        {"name": "csp", "steps": ["apicella2021-fbcsp", "lda"]},
        {"name": "apicella2021-fbcsp-knn", "budget": 2},
        {"name": "bare", "steps": ["bandpower", "knn"], "search": {"knn__n_neighbors": [1, 3]}},
    ],
    "evaluation": {"name": "cross-subject", "calibration": "all"},
}


@given(st.lists(st.integers(0, 11), max_size=20))
def test_any_rows_are_read_as_an_array_would_give_them(rows):
    rows = np.array(rows, int)
    stored = StoredRows.write([X[:5], np.asfortranarray(X[5:])])[rows]
    assert stored.shape == X[rows].shape
    np.testing.assert_array_equal(np.asarray(stored), X[rows])
    np.testing.assert_array_equal(np.asarray(stored[1::2]), X[rows][1::2])


@pytest.fixture(scope="module")
def in_memory():
    return run_study(STUDY).predictions


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slow
def test_features_on_disk_give_the_same_predictions(in_memory, monkeypatch, n_jobs):
    paths, write = [], StoredRows.write

    def noted(parts):
        paths.append((stored := write(parts)).path)
        return stored

    monkeypatch.setattr(benchmark, "_IN_MEMORY", 0)
    monkeypatch.setattr(StoredRows, "write", noted)
    results = run_study(STUDY, n_jobs=n_jobs)
    assert not results.failures
    pd.testing.assert_frame_equal(results.predictions, in_memory)
    gc.collect()
    assert len(paths) >= 4
    assert not any(path.exists() for path in paths)


@pytest.mark.slow
def test_the_audit_reads_them_too(monkeypatch):
    study = STUDY | {"pipelines": STUDY["pipelines"][::3]}
    expected = audit_study(study, permutations=2).permutation
    monkeypatch.setattr(benchmark, "_IN_MEMORY", 0)
    assert audit_study(study, permutations=2).permutation == expected


def test_with_no_room_on_disk_they_stay_in_memory(in_memory, monkeypatch, tmp_path):
    monkeypatch.setattr(benchmark, "_IN_MEMORY", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    pd.testing.assert_frame_equal(run_study(STUDY).predictions, in_memory)


@pytest.mark.parametrize("limit", [0, np.inf])
def test_recordings_whose_features_differ_in_shape_are_refused(monkeypatch, limit):
    whole = Extractor.features

    def features(self, source, plan):
        return whole(self, source, plan)[:, : 1 if str(source.subject) == "3" else None]

    monkeypatch.setattr(benchmark, "_IN_MEMORY", limit)
    monkeypatch.setattr(Extractor, "features", features)
    (failure,) = run_study(STUDY | {"pipelines": ["bandpower-lr"]}).failures
    assert "must have one shape" in failure["message"]

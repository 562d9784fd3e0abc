"""The work of ``against_moabb.py``, as a MOABB user would write it.

Of emoframe it uses only the filter, so that both sides run one method.
"""

import argparse
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.decoding import CSP
from moabb.datasets.base import BaseDataset
from moabb.datasets.preprocessing import make_fixed_pipeline
from moabb.evaluations import CrossSubjectEvaluation
from moabb.paradigms import P300, MotorImagery
from pyriemann import spatialfilters
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from emoframe_apicella2021.filter_bank import BANDS, FilterBank

SFREQ = 128


class Listed(BaseDataset):
    """The recordings of a manifest."""

    def __init__(self, folder: Path, events: dict[str, int], seconds: float, kind: str) -> None:
        self.folder, self.table = folder, pd.read_csv(folder / "recordings.csv")
        subjects = self.table["subject"].unique().tolist()
        super().__init__(subjects, 1, events, "Listed", [0, seconds], kind)

    def _get_single_subject_data(self, subject: int) -> dict[str, dict[str, mne.io.BaseRaw]]:
        sessions: dict[str, dict[str, mne.io.BaseRaw]] = {}
        for row in self.table[self.table["subject"] == subject].itertuples():
            path = self.folder / row.file
            if path.suffix == ".edf":
                raw = read_eegmat(path, row.label)
            else:
                raw = read_muse(path) if path.suffix == ".csv" else read_simulated(path)
            sessions.setdefault(str(getattr(row, "session", 0)), {})[str(row.Index)] = raw
        return sessions

    def data_path(self, *args: Any, **kwargs: Any) -> list[str]:
        """Download nothing."""
        return []


def read_eegmat(path: Path, label: str) -> mne.io.BaseRaw:
    """Read the 19 EEG channels, with an event at the start of each window."""
    raw = mne.io.read_raw_edf(path, exclude=["EEG A2-A1", "ECG ECG"], preload=True)
    return raw.set_annotations(mne.Annotations(np.arange(59), 0, label))


def read_simulated(path: Path) -> mne.io.BaseRaw:
    """Read trials of 60 s, with an event at the start of each window."""
    raw = mne.io.read_raw_fif(path, preload=True)
    onsets = np.add.outer(raw.annotations.onset, np.arange(0, 60, 2)).ravel()
    labels = np.repeat(raw.annotations.description.tolist(), 30)
    return raw.set_annotations(mne.Annotations(onsets, 0, labels))


def read_muse(path: Path) -> mne.io.BaseRaw:
    """Read a muse-lsl file."""
    table = pd.read_csv(path).to_numpy()
    info = mne.create_info(["TP9", "AF7", "AF8", "TP10"], 256, "eeg")
    events = np.flatnonzero(table[:, -1])
    names = np.where(table[events, -1] == 2, "Target", "NonTarget")
    raw = mne.io.RawArray(table[:, 1:5].T * 1e-6, info)
    return raw.set_annotations(mne.Annotations(events / 256, 0, names))


def band(X: np.ndarray, edges: tuple[float, float]) -> np.ndarray:
    """Filter epochs into one band."""
    return FilterBank(sfreq=SFREQ, bands=[edges]).transform(X)[:, 0]


def band_covariances(X: np.ndarray) -> np.ndarray:
    """Return each epoch's covariance in each band."""
    bands = (band(X, edges) for edges in BANDS)
    return np.stack([B @ B.swapaxes(1, 2) / B.shape[-1] for B in bands], axis=1)


def band_power(X: np.ndarray) -> np.ndarray:
    """Return log power in five bands."""
    density = welch(X, SFREQ, nperseg=SFREQ)[1][..., :45]
    return np.log(np.add.reduceat(density, [1, 4, 8, 13, 30], axis=-1)).reshape(len(X), -1)


def steps(work: str, tuned: bool) -> tuple[list[Any], list[Any], dict[str, Any]]:
    """Return the steps that learn nothing, those that do, and the classifiers."""
    three = {
        "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
        "knn": KNeighborsClassifier(),
        "svm": SVC(),
    }
    is_large, work = work.startswith("deap-"), work.removeprefix("deap-")
    logistic = {f"{work}-lr": LogisticRegression(class_weight="balanced", max_iter=1000)}
    if work == "bandpower":
        return (
            [FunctionTransformer(band_power)],
            [StandardScaler()],
            logistic if is_large else three,
        )
    if work == "tangent":
        return [Covariances("oas")], [TangentSpace()], logistic
    if work == "xdawn":
        xdawn = XdawnCovariances(2, estimator="oas", xdawn_estimator="oas")
        return [], [xdawn, TangentSpace()], logistic
    if tuned:
        picks = [FunctionTransformer(np.take, kw_args={"indices": k, "axis": 1}) for k in range(12)]
        bank = [make_pipeline(pick, spatialfilters.CSP(19)) for pick in picks]
        return [FunctionTransformer(band_covariances)], [make_union(*bank), StandardScaler()], three
    filters = [FunctionTransformer(band, kw_args={"edges": edges}) for edges in BANDS]
    bank = [make_pipeline(one, CSP(19, log=True)) for one in filters]
    return [], [make_union(*bank), StandardScaler()], three


def main() -> None:
    """Evaluate one piece of work, and write its scores."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work")
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--tuned", action="store_true", help="use postprocess_pipeline")
    args = parser.parse_args()
    is_large = args.work.startswith("deap-")
    if args.work == "xdawn":
        dataset = Listed(args.data / "muse-n170", {"NonTarget": 1, "Target": 2}, 0.8, "p300")
        paradigm = P300(fmin=1, fmax=30)
    else:
        options = {"fmin": 0.5, "fmax": 48.5, "scorer": "balanced_accuracy"}
        if is_large:
            events = {"negative": 1, "positive": 2}
            dataset = Listed(args.data / "deap", events, 2 - 1 / SFREQ, "imagery")
        else:
            events, options["resample"] = {"arithmetic": 1, "rest": 2}, SFREQ
            dataset = Listed(args.data / "eegmat", events, 1.998, "imagery")
        paradigm = MotorImagery(n_classes=2, events=list(events), **options)
    fixed, fitted, classifiers = steps(args.work, args.tuned)
    leading = fitted if args.tuned else [*fixed, *fitted]
    pipelines = {name: make_pipeline(*leading, last) for name, last in classifiers.items()}
    evaluation = CrossSubjectEvaluation(
        paradigm, [dataset], n_jobs=args.jobs, hdf5_path=args.out, n_splits=4 if is_large else None
    )
    once = make_fixed_pipeline(*fixed) if args.tuned else None
    evaluation.process(pipelines, postprocess_pipeline=once).to_csv(args.out / "results.csv")


if __name__ == "__main__":
    main()

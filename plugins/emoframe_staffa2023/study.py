"""The paper's experiment: eight classifiers against the share of features that is kept."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from emoframe.datasets import recordings_of
from emoframe.errors import EmoframeError, has_extra, unknown
from emoframe.evaluations import Results
from emoframe.io import match_channels
from emoframe.study import PaperStudy, Study, Workspace
from emoframe_staffa2023 import figures, tables
from emoframe_staffa2023.asymmetry import FRONTAL
from emoframe_staffa2023.bands import is_split
from emoframe_staffa2023.grids import CLASSIFIERS, PERCENTILES, GridName

_PARADIGM = {
    "name": "windows",
    "length": 1.0,
    "step": 0.2,
    "preprocess": ["staffa2023-highpass", "staffa2023-running-mean", "staffa2023-bands"],
}
_ALL = (*CLASSIFIERS, "mlp")
_FIGURE_SECONDS = 60
_HOW_TO_READ = (
    "chance, the interval and verdict are the balanced accuracy's, and accuracy has its own. "
    "Precision, F1 and the precision gap are not tested."
)


@dataclass(frozen=True)
class _Size:
    n_subjects: int
    n_trials: int
    duration: float
    folds: int
    classifiers: Sequence[str]
    percentiles: Sequence[float]
    grid: GridName


_SIZES = {
    "quick": _Size(4, 12, 3.0, 3, ("svm-linear", "tree", "knn"), (5, 25, 100), "reduced"),
    # Each classifier's best percentile in the paper, and all the features.
    "default": _Size(10, 8, 3.0, 10, _ALL, (5, 15, 50, 100), "reduced"),
    "full": _Size(10, 10, 10.0, 10, _ALL, PERCENTILES, "collapsed"),
}


@dataclass(kw_only=True)
class Staffa2023(PaperStudy):
    """Sweep the feature percentile for each classifier, in ten pooled folds of whole trials.

    See :class:`emoframe.study.PaperStudy` for the parameters that all papers share.

    Parameters
    ----------
    classifiers, percentiles : list, optional
        Those to sweep, in place of the size's.
    grid : {"reduced", "collapsed", "printed"}, optional
        The grids to search, in place of the size's.
    frontal : list of str
        The channels for frontal asymmetry: left, right, and any others.
    """

    classifiers: list[str] | None = None
    percentiles: list[float] | None = None
    grid: GridName | None = None
    frontal: Sequence[str] = FRONTAL

    def __post_init__(self) -> None:
        if [] in (self.classifiers, self.percentiles):
            raise EmoframeError("classifiers and percentiles each need at least one item.")
        for name in self.classifiers or ():
            if name not in _ALL:
                raise unknown("classifier", name, _ALL)
        if len(self.frontal) < 2:  # It would otherwise be missed only after the sweep.
            raise EmoframeError(f"frontal needs a left and a right channel; got {self.frontal}.")

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``."""
        size = _SIZES[self.size]
        layout = {key: getattr(size, key) for key in ("n_subjects", "n_trials", "duration")}
        return {"name": "staffa2023-simulated", **layout}

    def run(self, workspace: Workspace) -> None:
        """Evaluate the sweep, then the scores that hindsight does not flatter."""
        size, left_out = _SIZES[self.size], workspace.left_out
        percentiles = sorted(set(self.percentiles or size.percentiles))
        classifiers = list(dict.fromkeys(self.classifiers or size.classifiers))
        if self.classifiers is None and "mlp" in classifiers and not has_extra("torch"):
            classifiers.remove("mlp")
            left_out["mlp"] = 'It needs PyTorch: pip install "emoframe[torch]".'
        points: dict[str, dict[str, Any]] = {
            f"{name} {share:g}%": {"classifier": name, "percentile": share}
            for name in classifiers
            for share in percentiles
        }
        sweep = self._benchmark({label: self._pipeline(**point) for label, point in points.items()})
        results = self.evaluate(workspace, sweep, "sweep")
        if not results.predictions.empty:
            _add_sweep(workspace, tables.score_table(results, points), _evaluation(results))

        nested = {"svm-linear, percentile tuned": self._pipeline("svm-linear", percentiles)}
        try:
            match_channels(self.frontal, _electrodes(results), "The data")
        except EmoframeError as error:
            left_out["frontal asymmetry"] = f"{error} Name others with `frontal`."
        else:
            nested["svm-linear, frontal asymmetry"] = self._asymmetry()
        results = self.evaluate(workspace, self._benchmark(nested), "nested")
        if not results.predictions.empty:
            workspace.add_table(
                "nested",
                tables.score_table(results, {label: {"pipeline": label} for label in nested}),
                f"These are the scores to report. {_evaluation(results)} {_HOW_TO_READ}",
                title="Scores with every choice made in the inner folds",
            )
        _add_offset(workspace, sweep)

    def _benchmark(self, pipelines: Mapping[str, Mapping[str, Any]]) -> Study:
        labelled = [{**spec, "label": label} for label, spec in pipelines.items()]
        return self.part(_PARADIGM, labelled, {"name": "pooled", "folds": _SIZES[self.size].folds})

    def _pipeline(self, classifier: str, percentile: Any) -> dict[str, Any]:
        return {"name": f"staffa2023-{classifier}", "percentile": percentile, "grid": self._grid()}

    def _asymmetry(self) -> dict[str, Any]:
        steps = [
            {"name": "staffa2023-asymmetry", "frontal": list(self.frontal)},
            "standard-scaler",
            {"name": "staffa2023-svm-linear-search", "grid": self._grid()},
        ]
        return {"name": "asymmetry", "steps": steps}

    def _grid(self) -> GridName:
        return self.grid or _SIZES[self.size].grid


def _add_sweep(workspace: Workspace, sweep: pd.DataFrame, evaluation: str) -> None:
    """Add the sweep's tables and figure."""
    reading = f"{evaluation} {_HOW_TO_READ}"
    workspace.add_table(
        "percentiles",
        sweep,
        f"percentile is the share of features kept. {reading}",
        title="Tables S1-S8. Each classifier against the share of features kept",
    )
    workspace.add_table(
        "best",
        tables.best_table(sweep),
        "It is picked on the test folds, so its scores and gains are optimistic. gain is the "
        f"accuracy minus that with {sweep['percentile'].max():g} % of the features, and "
        f"relative_gain, as in the paper, is that as a share of the latter. {reading}",
        title="Table S9. Each classifier's best percentile",
    )
    workspace.add_figure(
        "percentiles",
        figures.percentile_figure(sweep),
        "The dotted lines are what guessing gives. A point is filled only if its accuracy's "
        f"verdict is above-chance. {evaluation}",
        title="Figure S2. Accuracy and precision gap against the share of features kept",
    )
    if (anova := tables.anova_table(sweep)) is None:
        workspace.left_out["anova"] = "It needs two classifiers, and accuracies that vary."
        return
    workspace.add_table(
        "anova",
        anova,
        "As in the paper, each percentile's accuracy is one observation. They all come from the "
        "same trials, so this is no valid test of a difference between the classifiers.",
        title="One-way ANOVA across the classifiers",
    )


def _evaluation(results: Results) -> str:
    name, n_folds = results.info["evaluation"]["name"], results.folds["fold"].nunique()
    return f"The evaluation is {name}, in {n_folds} fold{'s' * (n_folds > 1)}."


def _add_offset(workspace: Workspace, study: Study) -> None:
    dataset = study.make_datasets()[0]
    raw = next(recordings_of(dataset, dataset.subject_list[0])).read().raw.copy().pick("eeg")
    data = raw.get_data(units="uV")
    # The first channel that has samples, from its first one to its first gap.
    row = int(np.isfinite(data).any(axis=1).argmax())
    signal = data[row, np.isfinite(data[row]).argmax() :]
    signal = signal[np.logical_and.accumulate(np.isfinite(signal))]
    sfreq = raw.info["sfreq"]
    workspace.add_figure(
        "offset",
        figures.offset_figure(signal[: round(_FIGURE_SECONDS * sfreq)], sfreq, raw.ch_names[row]),
        "The start of the first recording, before and after the high-pass and the running mean.",
        title="Figure S1. Removing the headset's offset",
    )


def _electrodes(results: Results) -> list[str]:
    names = next(iter(results.info["datasets"].values()))["ch_names"]
    if not is_split(names):
        return list(names)
    return list(dict.fromkeys(name.rpartition(":")[0] for name in names))

"""The slides' experiment: each kind of error against none, synchronously and asynchronously."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import pandas as pd

from emoframe.datasets import recordings_of
from emoframe.errors import EmoframeError, listed
from emoframe.evaluations import Results
from emoframe.study import PaperStudy, Study, Workspace
from emoframe_spuler2015 import figures, tables
from emoframe_spuler2015.events import NO_ERROR, is_correct, is_error

_SIMULATIONS: dict[str, dict[str, Any]] = {
    "quick": {
        "n_subjects": 2,
        "minutes": 3,
        "sfreq": 128,
        "channels": ["Fpz", "F3", "F4", "FCz", "Cz", "C3", "C4", "Pz"],
    },
    "default": {"n_subjects": 3, "minutes": 10},
    "full": {},
}
_TEMPORAL, _DETECTOR = "spuler2015-temporal", "spuler2015-async"
_FMAX, _DETECTOR_FREQUENCIES = 40, 12
_PIPELINES = {
    "errp-sync": [_TEMPORAL, "spuler2015-spectral", "spuler2015-combined"],
    "errp-async": [_DETECTOR],
}
# The original paper's methods, which run on the first contrast alone.
_ALTERNATIVES = {
    "errp-sync": [
        {"name": _TEMPORAL, "label": f"{_TEMPORAL}-svm", "classifier": "svm"},
        {"name": "spuler2015-spectral", "label": "spuler2015-spectral-burg", "spectrum": "burg"},
    ],
    "errp-async": [
        {"name": _DETECTOR, "label": f"{_DETECTOR}-svm", "classifier": "svm"},
        {"name": _DETECTOR, "label": f"{_DETECTOR}-burg", "spectrum": "burg"},
    ],
}
_OWN_OPTIONS = {
    "errp-sync": {"tmin", "tmax", "gap", "baseline", "reject", "average"},
    "errp-async": {"length", "step", "tolerance"},
}


@dataclass(frozen=True)
class _Contrast:
    paradigm: str
    classes: Sequence[str]
    positive: str | None = None

    @property
    def name(self) -> str:
        return f"{self.paradigm.removeprefix('errp-')}: {' vs '.join(self.classes)}"


_EVERY_CLASS = _Contrast("errp-sync", ())


@dataclass(kw_only=True)
class Spuler2015Study(PaperStudy):
    """The slides' tables, for every kind of error that the data holds.

    Each key of ``paradigm`` goes to those of the two paradigms that take it.

    Parameters
    ----------
    eog : bool
        Regress the EOG out of the EEG first.
    """

    eog: bool = False

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``."""
        return {"name": "spuler2015-simulated", **_SIMULATIONS[self.size]}

    def run(self, workspace: Workspace) -> None:
        """Evaluate every contrast that the data supports, and say which it does not."""
        done: dict[str, dict[str, Results]] = {paradigm: {} for paradigm in _PIPELINES}
        refused = workspace.left_out
        dataset = self._dataset()
        contrasts = self._contrasts(dataset)
        # A wrong option is the user's to mend, and must not pass for a limit of the data.
        for contrast in contrasts:
            self._study(contrast, [_TEMPORAL]).make_evaluation()
        fmax = min(_FMAX, ceil(self._rate(dataset) / 2) - 1)
        for contrast in contrasts:
            pipelines = _pipelines(contrast.paradigm, fmax, first=not done[contrast.paradigm])
            study = self._study(contrast, pipelines)
            try:
                results = workspace.evaluate(contrast.name, study)
            except EmoframeError as error:
                refused[contrast.name] = str(error)
            else:
                if not results.failures:
                    done[contrast.paradigm][contrast.name] = results
        if not workspace.parts:
            raise EmoframeError(next(iter(refused.values())))
        self._exhibit(workspace, done["errp-sync"], done["errp-async"])
        if fmax < _FMAX:
            workspace.warnings.append(
                f"At this sampling rate the spectra end at {fmax} Hz, not {_FMAX} Hz."
            )

    def _dataset(self) -> Any:
        if "name" in self.paradigm:
            raise EmoframeError(
                "This study runs both errp-sync and errp-async: give `paradigm` their parameters, "
                "without a name. To use its pipelines with another paradigm, write a study file."
            )
        return self._study(_EVERY_CLASS, [_TEMPORAL]).make_datasets()[0]

    def _rate(self, dataset: Any) -> float:
        if self.paradigm.get("resample"):
            return float(self.paradigm["resample"])
        return next(recordings_of(dataset, dataset.subject_list[0])).read().raw.info["sfreq"]

    def _contrasts(self, dataset: Any) -> list[_Contrast]:
        """List each error against none, and the errors against each other."""
        labels, options = list(dataset.event_id), self.paradigm
        named, correct = options.get("errors"), options.get("correct")
        errors = [label for label in labels if is_error(label, named, correct)]
        errors = [label for label in errors if label in options.get("events", errors)]
        if not errors:
            raise EmoframeError(
                f"{dataset.code} has no error among its labels ({listed(labels) or 'none'}). "
                "Name the errors with `paradigm: {errors: [...]}`."
            )
        none = correct or next((label for label in labels if is_correct(label, None)), NO_ERROR)
        return [
            *(_Contrast("errp-sync", (error, none), error) for error in errors),
            *([_Contrast("errp-sync", errors)] if len(errors) > 1 else []),
            *(_Contrast("errp-async", (error, NO_ERROR), error) for error in errors),
        ]

    def _study(self, contrast: _Contrast, pipelines: Sequence[Any]) -> Study:
        foreign = set().union(*_OWN_OPTIONS.values()) - _OWN_OPTIONS[contrast.paradigm]
        changes = {key: value for key, value in self.paradigm.items() if key not in foreign}
        changes["events"] = list(contrast.classes) or None
        if self.eog:
            changes["preprocess"] = ["spuler2015-eog", *changes.get("preprocess", ())]
        evaluation = {
            "name": "within-subject",
            "split": "chronological",
            "folds": 3 if self.size == "quick" else 10,
            "positive": contrast.positive,
            "unsupported": "skip",
        }
        # The detector is filtered as it would be live. EOG regression needs the whole recording.
        causal = contrast.paradigm == "errp-async" and not self.eog
        paradigm = {"name": contrast.paradigm, "fmin": 0.5, "causal": causal}
        return replace(self, paradigm=changes).part(paradigm, pipelines, evaluation)

    def _exhibit(
        self, workspace: Workspace, locked: dict[str, Results], sliding: dict[str, Results]
    ) -> None:
        if not (locked or sliding):
            return
        judged = tables.verdicts(locked | sliding)
        if locked:
            self._exhibit_synchronous(workspace, locked, judged)
        if sliding:
            _exhibit_asynchronous(workspace, sliding, judged)
        workspace.add_table(
            "confusion",
            tables.confusion(locked | sliding, judged, [_TEMPORAL, _DETECTOR]),
            "Predictions by true class, counted over all subjects. The shares describe those "
            "counts and are not tested; score, chance and verdict are the pipeline's.",
        )
        firsts = dict([*locked.items()][:1] + [*sliding.items()][:1])
        workspace.add_table(
            "alternatives",
            tables.alternatives(firsts, judged),
            "Burg's spectrum and the weighted linear SVM beside Welch's spectrum and ridge. "
            "chance, the interval and verdict are the balanced accuracy's.",
        )
        workspace.add_table(
            "verdicts",
            judged,
            "Every score with its chance level, interval and marks. A subject's p-values allow "
            "for the number of pipelines, but not for the number of subjects.",
        )

    def _exhibit_synchronous(
        self, workspace: Workspace, contrasts: dict[str, Results], judged: pd.DataFrame
    ) -> None:
        workspace.add_table(
            "synchronous",
            tables.synchronous(contrasts, judged, _PIPELINES["errp-sync"]),
            "Scores on epochs locked to errors. For execution errors in the original recordings "
            "the slides report 67.1 % (temporal), 62.2 % (spectral) and 67.0 % (both). The "
            "table verdicts has each score's chance level, interval and marks.",
        )
        study = self._study(_EVERY_CLASS, [_TEMPORAL])
        subject = next(iter(contrasts.values())).scores["subject"].iloc[0]
        (dataset,) = study.make_datasets()
        epochs, labels, _ = study.make_paradigm().get_data(dataset, [subject], return_epochs=True)
        workspace.add_figure(
            "waveforms",
            figures.waveforms(epochs, labels),
            f"Subject {subject}: class averages at the channel where they differ most, and the "
            "share of variance that the classes explain. It describes all epochs; it is no score.",
        )


def _pipelines(paradigm: str, fmax: int, *, first: bool) -> list[dict[str, Any]]:
    specs: list[dict[str, Any]] = [{"name": name} for name in _PIPELINES[paradigm]]
    specs += _ALTERNATIVES[paradigm] if first else []
    return [s if s["name"] in (_TEMPORAL, _DETECTOR) else s | {"fmax": fmax} for s in specs]


def _exhibit_asynchronous(
    workspace: Workspace, contrasts: dict[str, Results], judged: pd.DataFrame
) -> None:
    workspace.add_table(
        "asynchronous",
        tables.asynchronous(contrasts, judged, _DETECTOR),
        "Scores on sliding windows, and by event. chance_share is what the same alarms would catch "
        "of errors at random times. On the original recordings, with other window labels, the "
        "slides report a balanced accuracy of 52.6 % and an AUC of 0.52. chance, the interval and "
        "verdict are the balanced accuracy's; the scores by event are not tested.",
    )
    workspace.add_figure(
        "operating-curves",
        figures.operating_curves(contrasts, _DETECTOR),
        "Errors caught against false alarms as the threshold moves, as means over subjects. Dotted "
        "lines are chance.",
    )
    workspace.add_figure(
        "selected-channels",
        figures.selected_channels(contrasts, _DETECTOR, _DETECTOR_FREQUENCIES),
        "Where the features that R squared selects in the training folds lie.",
    )

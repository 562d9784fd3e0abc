"""The slides' experiment: each kind of error against none, synchronously and asynchronously."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, floor
from typing import Any

import numpy as np

from emoframe.datasets import Contents, recordings_of
from emoframe.errors import EmoframeError, listed
from emoframe.evaluations import Results
from emoframe.io import boundaries
from emoframe.study import PaperStudy, Study, Workspace
from emoframe_spuler2015 import exhibits
from emoframe_spuler2015.detector import Detector
from emoframe_spuler2015.events import NO_ERROR, is_correct, is_error
from emoframe_spuler2015.exhibits import ASYNC, DETECTOR, SYNCHRONOUS, TEMPORAL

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
_FMAX = 40  # Hz.
_TMAX, _STOP = 1.0, 0.9  # The end of a synchronous epoch and of its features, in seconds.
_PIPELINES = {"errp-sync": SYNCHRONOUS, "errp-async": [ASYNC]}
# The original paper's methods, which run on the first contrast alone.
_ALTERNATIVES = {
    "errp-sync": [
        {"name": TEMPORAL, "label": f"{TEMPORAL}-svm", "classifier": "svm"},
        {"name": "spuler2015-spectral", "label": "spuler2015-spectral-burg", "spectrum": "burg"},
    ],
    "errp-async": [
        {"name": ASYNC, "label": f"{ASYNC}-svm", "classifier": "svm"},
        {"name": ASYNC, "label": f"{ASYNC}-burg", "spectrum": "burg"},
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
    alarms_per_minute : float
        The false alarms that ``spuler2015-detector`` is fitted to.
    """

    eog: bool = False
    alarms_per_minute: float = 3.0

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``."""
        return {"name": "spuler2015-simulated", **_SIMULATIONS[self.size]}

    def run(self, workspace: Workspace) -> None:
        """Evaluate every contrast that the data supports, and say which it does not."""
        dataset = self._dataset()
        contrasts = self._contrasts(dataset)
        # A wrong option is the user's to mend, and must not pass for a limit of the data.
        Detector(self.alarms_per_minute).check_parameters()
        for contrast in contrasts:
            self._study(contrast, [TEMPORAL]).make_evaluation()
        first = next(recordings_of(dataset, dataset.subject_list[0])).read()
        rate = float(self.paradigm.get("resample") or first.raw.info["sfreq"])
        if (seconds := _cut_epochs_last(first)) is None:
            self._run(workspace, contrasts, rate)
            return
        workspace.left_out["asynchronous detection"] = (
            "The data holds cut epochs, and windows slide only over a continuous recording."
        )
        tmax = min(_TMAX, (floor(seconds * rate + 1e-6) - 1) / rate)
        shorter = replace(self, paradigm={"tmax": tmax} | self.paradigm)
        shorter._run(workspace, [one for one in contrasts if one.paradigm == "errp-sync"], rate)

    def _run(self, workspace: Workspace, contrasts: list[_Contrast], rate: float) -> None:
        fmax, stop = min(_FMAX, ceil(rate / 2) - 1), min(_STOP, self.paradigm.get("tmax", _TMAX))
        done: dict[str, dict[str, Results]] = {paradigm: {} for paradigm in _PIPELINES}
        for contrast in contrasts:
            own = done[contrast.paradigm]
            pipelines = _pipelines(contrast.paradigm, fmax, stop, first=not own)
            own |= self._attempt(workspace, contrast.name, self._study(contrast, pipelines))
        if not workspace.parts:
            raise EmoframeError(workspace.left_out[contrasts[0].name])
        locked, sliding = done["errp-sync"], done["errp-async"]
        kinds = [one.classes[0] for one in contrasts if one.name in sliding]
        detected = self._detect(workspace, kinds) if kinds else {}
        exhibits.add_all(workspace, locked, sliding, detected)
        if locked:
            subject = next(iter(locked.values())).scores["subject"].iloc[0]
            exhibits.add_waveforms(workspace, self._study(_EVERY_CLASS, [TEMPORAL]), subject)
        if fmax < _FMAX:
            workspace.warnings.append(
                f"At this sampling rate the spectra end at {fmax} Hz, not {_FMAX} Hz."
            )
        if stop < _STOP:
            workspace.warnings.append(
                f"The epochs are short, so their features end at {stop:.3g} s, not {_STOP} s."
            )

    def _detect(self, workspace: Workspace, kinds: list[str]) -> dict[str, Results]:
        """Run one detector for all kinds of error, since an alarm at any of them is wanted."""
        contrast = _Contrast("errp-async", (*kinds, NO_ERROR), kinds[0])
        pipeline = {"name": DETECTOR, "alarms_per_minute": self.alarms_per_minute}
        name = f"detector: {' or '.join(kinds)} vs {NO_ERROR}"
        return self._attempt(workspace, name, self._study(contrast, [pipeline]))

    def _attempt(self, workspace: Workspace, name: str, study: Study) -> dict[str, Results]:
        """Return a part's results under its name, or nothing if it is refused or fails."""
        earlier = set(workspace.left_out)
        try:
            results = self.evaluate(workspace, study, name)
        except EmoframeError as error:
            workspace.left_out[name] = str(error)
            return {}
        # Each contrast falls back by itself, so each must be named.
        for evaluation in workspace.left_out.keys() - earlier:
            workspace.left_out[f"{name}, {evaluation}"] = workspace.left_out.pop(evaluation)
        return {} if results.failures else {name: results}

    def _dataset(self) -> Any:
        if "name" in self.paradigm:
            raise EmoframeError(
                "This study runs both errp-sync and errp-async: give `paradigm` their parameters, "
                "without a name. To use its pipelines with another paradigm, write a study file."
            )
        return self._study(_EVERY_CLASS, [TEMPORAL]).make_datasets()[0]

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
        # Windows are filtered as they would be live. EOG regression needs the whole recording.
        causal = contrast.paradigm == "errp-async" and not self.eog
        paradigm = {"name": contrast.paradigm, "fmin": 0.5, "causal": causal}
        return replace(self, paradigm=changes).part(paradigm, pipelines, evaluation)


def _pipelines(paradigm: str, fmax: int, stop: float, *, first: bool) -> list[dict[str, Any]]:
    specs: list[dict[str, Any]] = [{"name": name} for name in _PIPELINES[paradigm]]
    specs += _ALTERNATIVES[paradigm] if first else []
    if paradigm == "errp-async":
        return specs
    specs = [spec | {"stop": stop} for spec in specs]
    return [spec if spec["name"] == TEMPORAL else spec | {"fmax": fmax} for spec in specs]


def _cut_epochs_last(contents: Contents) -> float | None:
    """Return the seconds from each event to the end of its epoch; None if none are cut."""
    raw, trials = contents.raw, contents.trials
    breaks, sample = boundaries(raw), 1 / raw.info["sfreq"]
    if trials.empty or len(breaks) < max(len(trials) - 1, 1):
        return None
    longest = np.diff([0, *breaks, raw.times[-1]]).max()
    if not longest <= trials["duration"].max() + sample:
        return None
    return float(
        (trials["onset"] + trials["duration"] - trials.get("event", trials["onset"])).min()
    )

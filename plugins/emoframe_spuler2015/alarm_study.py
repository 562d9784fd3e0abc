"""Score any study of sliding windows by event, from the command line."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emoframe.errors import EmoframeError
from emoframe.study import Study, Workspace, load_study
from emoframe_spuler2015.exhibits import add_alarms, add_curves
from emoframe_spuler2015.paradigms import AsynchronousErrP

_SIMULATION = {
    "dataset": {"name": "spuler2015-simulated", "n_subjects": 2, "minutes": 5, "sfreq": 128},
    "paradigm": {"name": "errp-async", "fmin": 0.5, "causal": True},
    "pipelines": ["spuler2015-detector", "spuler2015-async"],
    "evaluation": {"name": "within-subject", "split": "chronological"},
}


@dataclass(kw_only=True)
class AlarmStudy:
    """Run a study, and report each pipeline's errors caught and false alarms a minute.

    Parameters
    ----------
    study : path or mapping, optional
        A study file with the paradigm ``errp-async``, or its content. By default, a simulation.
    """

    study: str | Path | dict[str, Any] | None = None

    def run(self, workspace: Workspace) -> None:
        """Evaluate the study, and add the table of alarms and the operating curves."""
        given = _SIMULATION if self.study is None else self.study
        study = Study.from_mapping(given) if isinstance(given, dict) else load_study(given)
        if not isinstance(study.make_paradigm(), AsynchronousErrP):
            raise EmoframeError(
                "Alarms are counted on the sliding windows of the paradigm `errp-async`; this "
                f"study has {study.paradigm['name']!r}."
            )
        results = workspace.evaluate(study.evaluation.name, study)
        if results.predictions.empty:
            return
        workspace.set_headline(*add_alarms(workspace, results))
        add_curves(workspace, {name: (results, name) for name in results.scores["pipeline"]})

"""What the studies of all papers have in common."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import mne

from emoframe.components import Spec, split_spec
from emoframe.errors import EmoframeError, EmoframeWarning, UnsupportedSplitError
from emoframe.evaluations import Results
from emoframe.study.schema import EvaluationItem, Study
from emoframe.study.workspace import Workspace

_SPLIT_KEYS = {"name", "split", "folds", "test_size"}


@dataclass(kw_only=True)
class PaperStudy:
    """Base of a paper's registered study. Implement :meth:`simulation` and :meth:`run`.

    Parameters
    ----------
    dataset : str or mapping, optional
        A manifest's path, or a dataset as a study file gives it. By default, a simulation in the
        paper's layout.
    paradigm : mapping, optional
        Paradigm parameters that replace the paper's. With a ``name``, the whole paradigm.
    evaluation : mapping, optional
        Evaluation options that replace the paper's, such as ``folds``. With a ``name``, the whole
        evaluation.
    size : {"default", "full", "quick"}
        The default takes a few minutes, ``"full"`` is the paper's, and ``"quick"`` tries it out.
    effect : float
        The size of the simulation's planted effect.
    seed : int
    """

    dataset: str | dict[str, Any] | None = None
    paradigm: dict[str, Any] = field(default_factory=dict)
    evaluation: dict[str, Any] = field(default_factory=dict)
    size: Literal["default", "full", "quick"] = "default"
    effect: float = 1.0
    seed: int = 0

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``, as a study file gives it."""
        raise NotImplementedError

    def run(self, workspace: Workspace) -> None:
        """Evaluate the parts, and add the paper's tables and figures."""
        raise NotImplementedError

    def part(self, paradigm: Spec, pipelines: Sequence[Spec], evaluation: Spec) -> Study:
        """Make one of the paper's benchmarks, with the user's data and changes."""
        if self.dataset is not None and self.effect != 1.0:
            raise EmoframeError("effect belongs to the simulation; leave it out with a dataset.")
        return Study.from_mapping(
            {
                "dataset": self.dataset
                or self.simulation() | {"effect": self.effect, "seed": self.seed},
                "paradigm": _changed(paradigm, self.paradigm),
                "pipelines": list(pipelines),
                "evaluation": _changed(evaluation, self.evaluation),
                "seed": self.seed,
            }
        )

    def preview(self, paradigm: Spec) -> tuple[mne.Epochs, set[Any]]:
        """Look at the data before choosing pipelines, reading until two classes have been seen.

        Returns
        -------
        epochs : mne.Epochs
            Those of one subject, under the paper's ``paradigm`` with the user's changes.
        labels : set
            The labels seen.
        """
        study = self.part(paradigm, ["dummy"], "pooled")
        (dataset,), cutter = study.make_datasets(), study.make_paradigm()
        seen: set[Any] = set()
        errors = []
        for subject in dataset.subject_list:
            try:
                # The run gives these warnings again, for all the recordings.
                with warnings.catch_warnings(action="ignore", category=EmoframeWarning):
                    epochs, labels, _ = cutter.get_data(dataset, [subject], return_epochs=True)
            except EmoframeError as error:  # The run goes on without a subject who has no epochs.
                errors.append(error)
                continue
            if len(seen := seen.union(labels)) > 1:
                break
        if not seen:
            raise errors[0]
        return epochs, seen

    def evaluate(self, workspace: Workspace, study: Study, part: str | None = None) -> Results:
        """Run a benchmark or, if the data cannot support its evaluation, the nearest that it can.

        The paper's evaluation is first tried in the default folds, and then others are. The run
        says what took its place. A split that the user chose is never replaced.

        Parameters
        ----------
        workspace : Workspace
        study : Study
            From :meth:`part`.
        part : str, optional
            By default, the name of the evaluation that runs.

        Returns
        -------
        results : Results
            ``results.info["evaluation"]`` tells which evaluation ran, and
            ``workspace.studies[part]`` is the study with it.
        """
        asked = study.evaluation
        try:
            return workspace.evaluate(part or asked.name, study)
        except UnsupportedSplitError as error:
            if self.evaluation.keys() & _SPLIT_KEYS:
                raise
            refusal = error
        # An audit explains the refused study that the workspace holds, so only one may stay there.
        del workspace.studies[part or asked.name]
        for other in _fallbacks(asked):
            changed = study.model_copy(update={"evaluation": other})
            try:
                results = workspace.evaluate(part or other.name, changed)
            except UnsupportedSplitError:
                del workspace.studies[part or other.name]
                continue
            reason = (
                f"{refusal} The study ran {other.name} in its default folds instead, which is not "
                "the paper's evaluation."
            )
            if workspace.left_out.setdefault(asked.name, reason) != reason:
                workspace.left_out[f"{asked.name} in {part}"] = reason
            return results
        workspace.studies[part or asked.name] = study
        raise refusal


def _fallbacks(asked: EvaluationItem) -> Iterator[EvaluationItem]:
    """Yield the evaluations that could stand in, with the options that are not about the split."""
    options = asked.model_dump(exclude=_SPLIT_KEYS)
    for name in dict.fromkeys([asked.name, "cross-subject", "within-subject"]):
        if (other := EvaluationItem(name=name, **options)) != asked:
            yield other


def _changed(spec: Spec, changes: Mapping[str, Any]) -> dict[str, Any]:
    name, params = split_spec(spec, "component")
    return dict(changes) if "name" in changes else {"name": name, **params, **changes}

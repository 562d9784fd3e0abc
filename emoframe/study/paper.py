"""What the studies of all papers have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from emoframe.components import Spec, split_spec
from emoframe.errors import EmoframeError
from emoframe.study.schema import Study
from emoframe.study.workspace import Workspace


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
        Evaluation options that replace the paper's, such as ``folds``.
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


def _changed(spec: Spec, changes: Mapping[str, Any]) -> dict[str, Any]:
    name, params = split_spec(spec, "component")
    return dict(changes) if "name" in changes else {"name": name, **params, **changes}

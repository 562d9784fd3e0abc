"""What the studies that ask a question of any other study have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from emoframe.errors import EmoframeError
from emoframe.study.running import resolve_study
from emoframe.study.schema import Study

_KEYS = ("dataset", "paradigm", "pipelines", "evaluation", "seed")


@dataclass(kw_only=True)
class DerivedStudy:
    """Base of a registered study that starts from the user's own.

    Parameters
    ----------
    study : path, str or mapping, optional
        A study file, a registered study of one benchmark, or a study's content. By default, a
        small simulation.
    dataset, paradigm, pipelines, evaluation, seed : optional
        Replace those keys of the study.
    settings : mapping, optional
        Nested keys of the study, such as ``paradigm.target``. ``--set`` puts them here.
    """

    passes_on: ClassVar[tuple[str, ...]] = ("study", "datasets", *_KEYS)
    simulation: ClassVar[Mapping[str, Any]]

    study: str | Path | dict[str, Any] | None = None
    dataset: str | dict[str, Any] | None = None
    paradigm: str | dict[str, Any] | None = None
    pipelines: list[str | dict[str, Any]] | None = None
    evaluation: str | dict[str, Any] | None = None
    seed: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)

    def benchmark(self) -> Study:
        """Return the user's study, with the changes asked for."""
        study = resolve_study(self.study or self.simulation)
        if not isinstance(study, Study):
            raise EmoframeError(
                f"{self.study} is made of several benchmarks. Give a study file with one."
            )
        changes = {key: value for key in _KEYS if (value := getattr(self, key)) is not None}
        nested = {key.removeprefix("study."): value for key, value in self.settings.items()}
        study = resolve_study(study, changes | nested)
        if isinstance(targets := study.paradigm.get("target"), list) and len(targets) > 1:
            raise EmoframeError(
                f"This takes one target at a time, as with --set paradigm.target={targets[0]}."
            )
        return study

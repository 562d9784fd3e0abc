"""A pipeline split by how often each part has to run."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from emoframe.errors import EmoframeError
from emoframe.fingerprint import fingerprint
from emoframe.pipelines import build_pipeline
from emoframe.pipelines.search.marks import split_marks
from emoframe.pipelines.validation import check_estimator
from emoframe.scoring.targets import Target
from emoframe.steps import Layout, Step, flatten, is_stateless


@dataclass(frozen=True)
class Plan:
    """A pipeline made for one dataset.

    Attributes
    ----------
    estimator : estimator
        The whole pipeline, unfitted.
    cached : tuple of (name, step)
        Its leading stateless steps, which run once per recording.
    calibrated : tuple of (name, step)
        Those up to its last :class:`PerSubject`, which run once per subject.
    fitted : tuple of (name, step)
        The rest, which run in every fold.
    cached_key, input_key, key : str
        Digests of the steps up to the end of each of the three parts.
    marks : tuple of str
        How the pipeline weakens a result.
    """

    name: str
    estimator: Any
    cached: tuple[Step, ...]
    calibrated: tuple[Step, ...]
    fitted: tuple[Step, ...]
    cached_key: str
    input_key: str
    key: str
    marks: tuple[str, ...]


def make_plans(
    pipelines: Mapping[str, Any], layout: Layout, seed: int, target: Target
) -> list[Plan]:
    """Build each pipeline. Equal steps become one object, which is how sharing is recognised."""
    shared: dict[str, Any] = {}
    plans = []
    for name, spec in pipelines.items():
        with blaming(name):
            estimator = build_pipeline(spec, layout, seed, task=target.task)
            check_estimator(estimator)
            plans.append(_plan(name, estimator, shared))
    return plans


@contextmanager
def blaming(pipeline: str) -> Iterator[None]:
    """Turn whatever goes wrong in making a pipeline into a message that names it."""
    try:
        yield
    except EmoframeError as error:
        raise EmoframeError(f"Pipeline {pipeline!r}: {error}") from error
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise EmoframeError(f"Pipeline {pipeline!r} cannot be made: {cause}") from error


def _plan(name: str, estimator: Any, shared: dict[str, Any]) -> Plan:
    flat = flatten(estimator)
    keys = [fingerprint(step) for _, step in flat]
    steps = tuple((s[0], shared.setdefault(key, s[1])) for key, s in zip(keys, flat, strict=True))
    stateless = [is_stateless(step) for _, step in steps[:-1]] + [False]
    calibrates = [getattr(step, "calibrates", False) for _, step in steps]
    first = stateless.index(False)
    last = max((i + 1 for i, flag in enumerate(calibrates) if flag), default=first)
    inner = [value for _, step in steps[last:] for value in step.get_params().values()]
    if not all(stateless[i] or calibrates[i] for i in range(last)) or any(
        getattr(value, "calibrates", False) for value in inner
    ):
        raise EmoframeError(
            "A per-subject step must come before every step that is fitted or searched."
        )
    return Plan(
        name=name,
        estimator=estimator,
        cached=steps[:first],
        calibrated=steps[first:last],
        fitted=steps[last:],
        cached_key=fingerprint(keys[:first]),
        input_key=fingerprint(keys[:last]),
        key=fingerprint(keys),
        marks=split_marks(steps),
    )

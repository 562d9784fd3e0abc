"""Name the splits inside a pipeline that emoframe cannot make sound.

Such a split misleads what the pipeline chooses, and flatters its inner scores. The outer test
epochs take no part in it, so these marks leave the verdict as it is.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from sklearn.utils.validation import has_fit_parameter

from emoframe.pipelines.fitting import takes_upstream
from emoframe.steps import Step, flatten, held_steps, learns_from_labels


def split_marks(steps: Sequence[Step]) -> tuple[str, ...]:
    """Return the marks of a pipeline, given as its flattened steps."""
    blind = (name for name, step in steps if _splits_blindly(step))
    marks = [f"{name} makes a split that ignores trials" for name in blind]
    marks += [
        f"{name} is tuned on epochs whose labels {learner} has seen"
        for name, learner in _tuned_on_seen_labels(steps)
    ]
    return tuple(dict.fromkeys(marks))


def _splits_blindly(step: Any) -> bool:
    """Tell whether a step, or an estimator inside it, splits its data without the groups."""
    told = has_fit_parameter(step, "context")
    for key, value in step.get_params().items():
        *owners, name = key.split("__")
        if (name == "early_stopping" and value is True) or (name == "train_split" and value):
            return True
        if owners and not told and (name in ("cv", "param_grid") or (name == "patience" and value)):
            return True
    return False


def _tuned_on_seen_labels(
    steps: Sequence[Step], fixed: str = "", refittable: str = ""
) -> Iterator[tuple[str, str]]:
    """Yield each step that holds out epochs, with an earlier one that learned from their labels.

    ``refittable`` names a step before ``steps`` that learns from labels and that a search at their
    end can fit anew, and ``fixed`` one that is out of its reach.
    """
    for position, (name, step) in enumerate(steps, start=1):
        refits = position == len(steps) and takes_upstream(step)
        learner = fixed if refits else fixed or refittable
        if learner and _holds_out(step):
            yield name, learner
        else:
            for key, held in held_steps(step):
                inner = flatten(held, f"{name}.{key}")
                yield from _tuned_on_seen_labels(inner, learner, refittable if refits else "")
        if not refittable and position < len(steps) and learns_from_labels(step):
            refittable = name


def _holds_out(step: Any) -> bool:
    """Tell whether a step itself tests on some of its training data."""
    params = step.get_params(deep=False) if hasattr(step, "get_params") else {}
    if "patience" in params:
        return bool(params["patience"])
    if "folds" in params or not isinstance(params.get("cv", ""), str):
        return True
    # A plugin's step asks for the groups to split by them, or to hand them on.
    is_told = has_fit_parameter(step, "context") or has_fit_parameter(step, "groups")
    return is_told and not held_steps(step) and not step.fit.__module__.startswith("emoframe.")

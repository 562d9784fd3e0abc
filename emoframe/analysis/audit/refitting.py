"""Fit one fold under many labellings, and what ignores the labels once. Workers import this."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from sklearn.base import clone

from emoframe.engine.units import Labelled, one_thread
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import Branch, branches, extend, private
from emoframe.pipelines.search.sweeps import relabelled
from emoframe.steps import Step


@dataclass(frozen=True)
class Refit:
    """A fold, the labels of all rows by the number of their draw, and pipelines by name."""

    cohort: int
    train: np.ndarray
    test: np.ndarray
    labels: dict[int, np.ndarray]
    pipelines: Mapping[str, Sequence[Step]]
    positions: dict[int, list[int]]
    """Which of each draw's folds this is; a repeated holdout can draw one twice."""


Outputs = dict[tuple[str, int, int, int], np.ndarray | None]
"""What the metric needs, or None after a failure, by pipeline, cohort, draw and fold."""


def refit(data: Labelled, task: Refit) -> Outputs:
    """Fit and test each pipeline under each labelling."""
    context = data.context.take(task.train)
    labels = {number: y[task.train] for number, y in task.labels.items()}
    root = Branch({}, data.rows(task.train), np.asarray(data.X[task.test]), is_shared=True)
    found = dict.fromkeys((name, number) for name in task.pipelines for number in labels)
    with one_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for node, rests in _past_unsupervised_steps(root, task.pipelines, context):
            found.update(_fit_rests(node, rests, labels, context))
    return {
        (name, task.cohort, number, position): output
        for (name, number), output in found.items()
        for position in task.positions[number]
    }


class _Withheld:
    """Stands in for the labels, and notices any use of them.

    A step's tags would not do: many that learn from labels do not say so.
    """

    was_used = False

    def _use(self, *args: Any, **kwargs: Any) -> NoReturn:
        self.was_used = True
        raise LookupError("The labels are withheld.")

    __array__ = __bool__ = __eq__ = __getattr__ = __getitem__ = __iter__ = __len__ = _use
    __class__ = property(_use)  # What `isinstance` asks for.


def _past_unsupervised_steps(
    node: Branch, pipelines: Mapping[str, Sequence[Step]], context: FitContext
) -> Iterator[tuple[Branch, dict[str, Sequence[Step]]]]:
    """Fit the leading steps that never look at the labels; yield their output and what is left."""
    stuck, families = {}, dict[int, dict[str, Sequence[Step]]]()
    for name, steps in pipelines.items():
        if len(steps) == 1:
            stuck[name] = steps
        else:
            families.setdefault(id(steps[0][1]), {})[name] = steps
    for family in families.values():
        if (grown := _without_labels(node, next(iter(family.values()))[0], context)) is None:
            stuck |= family
        else:
            rests = {name: steps[1:] for name, steps in family.items()}
            yield from _past_unsupervised_steps(grown, rests, context)
    if stuck:
        yield node, stuck


def _without_labels(node: Branch, step: Step, context: FitContext) -> Branch | None:
    withheld: Any = _Withheld()
    try:
        grown = extend(node, step[0], clone(step[1]), withheld, context)
    except Exception:  # If it is not for want of labels, it comes again with them.
        return None
    return None if withheld.was_used else Branch({}, grown.train, grown.test, is_shared=True)


def _fit_rests(
    node: Branch,
    pipelines: Mapping[str, Sequence[Step]],
    labels: Mapping[int, np.ndarray],
    context: FitContext,
) -> Iterator[tuple[tuple[str, int], np.ndarray]]:
    """Yield the output of each pipeline and draw that does not fail."""
    target, served = context.target, set[tuple[str, int]]()
    answer = target.evidence if target.needs_evidence(context.metric) else target.predict
    for name, steps in pipelines.items():
        if len(steps) == 1:
            fast = relabelled(steps[0][1], node.train, labels, node.test, context)
            served |= {(name, number) for number in fast}
            yield from (((name, number), output) for number, output in fast.items())
    copies = _copies(node.train)
    for number, y in labels.items():
        plain = {name: steps for name, steps in pipelines.items() if (name, number) not in served}
        for branch in branches(plain, next(copies), y, node.test, context) if plain else ():
            for name, (_, final) in branch.finals.items() if branch.error is None else ():
                try:
                    estimator = branch.fit(final, y, context)
                    output = answer(estimator, private(branch.test), y)
                except Exception:  # It counts against the pipeline.
                    continue
                yield (name, number), output


def _copies(X: Any) -> Iterator[Any]:
    """Yield copies that steps may write into. Fresh memory costs several times the copying."""
    copy = private(X)
    while True:
        yield copy
        if isinstance(X, np.ndarray):
            np.copyto(copy, X)
        else:
            copy = private(X)

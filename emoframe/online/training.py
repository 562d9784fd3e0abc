"""Fit one of a study's pipelines on all of its data. Only this part of ``online`` needs MOABB."""

import json
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from emoframe.datasets.base import is_simulated
from emoframe.engine.runtime import Progress
from emoframe.engine.serialisation import to_json
from emoframe.engine.units import one_thread
from emoframe.errors import EmoframeError, EmoframeWarning, listed, unknown
from emoframe.evaluations import Runtime
from emoframe.evaluations.base import name_pipelines
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.evaluations import EVALUATIONS
from emoframe.evaluations.folds.protocol import Fold, Protocol, trainable_rows
from emoframe.evaluations.folds.splitters import WITHIN_TRIAL
from emoframe.online.model import Model
from emoframe.online.model_input import describe_input
from emoframe.paradigms import TrialParadigm
from emoframe.pipelines import FitContext, GroupedSearch, fit_estimator
from emoframe.pipelines.fitting import private
from emoframe.scoring.targets import Classes, Task, metric_for
from emoframe.steps import Step
from emoframe.study import Study
from emoframe.study.running import resolve_study


@dataclass(frozen=True)
class _Everything(Protocol):
    """One fold that trains on all the data, in the groups of the study's evaluation."""

    def make_folds(self, epochs: pd.DataFrame, y: np.ndarray, context: FitContext) -> list[Fold]:
        train = np.flatnonzero(trainable_rows(epochs))
        y = context.strata(y)
        if len(lost := np.setdiff1d(y, y[train])):
            names = np.array(context.class_names)[lost]
            raise EmoframeError(f"there is no training epoch of {listed(names)}.")
        return [Fold(train, train[:0])]


def train(
    study: Any,
    pipeline: str | None = None,
    *,
    subjects: Sequence[int | str] | None = None,
    params: Mapping[str, Any] | None = None,
    n_jobs: int = 1,
    progress: Progress | None = None,
) -> Model:
    """Fit a pipeline on all of a study's data, exactly as each fold of the benchmark fits it.

    The study's evaluation need not be feasible. It decides only how a search groups its inner
    folds, what the search scores, and how much data calibrates.

    Parameters
    ----------
    study : path, str, mapping or Study
        See :func:`emoframe.study.run_study`.
    pipeline : str, optional
        The name that it has in the results. It may be left out if the study has only one.
    subjects : sequence, optional
        Train on these subjects alone.
    params, n_jobs, progress
        See :func:`emoframe.study.run_study`.
    """
    study = resolve_study(study, params)
    if not isinstance(study, Study):
        raise EmoframeError(
            "This registered study has several parts, with paradigms of their own. Write the one "
            "to train as a study file."
        )
    name, spec = _choose(study, pipeline)
    paradigm, datasets = study.make_paradigm(), _only(study.make_datasets(), subjects)
    if not isinstance(paradigm, TrialParadigm):
        raise EmoframeError(
            f"A model cannot repeat what MOABB's {type(paradigm).__name__} does to a recording. "
            "Use one of emoframe's paradigms, such as `windows` or `erp`."
        )
    with Runtime(n_jobs=n_jobs, progress=progress) as runtime, mne.use_log_level("error"):
        protocol = _protocol(study, paradigm.task, len(datasets))
        benchmark = Benchmark(datasets, paradigm, protocol, {name: spec}, runtime)
        (cohort,) = benchmark.cohorts
        (plan,), rows = benchmark.plans_for(cohort), cohort.folds[0].train
        inputs = describe_input(benchmark.paradigm, datasets, benchmark.layout(cohort))
        runtime.progress("Fitting", 0, 1)
        try:
            with one_thread():
                X = benchmark.features(cohort, plan)[rows]
                fitted = _fit(plan.fitted, X, cohort.y[rows], cohort.context.take(rows))
        except EmoframeError as error:
            raise EmoframeError(f"Pipeline {name!r}: {error}") from error
        except (ValueError, TypeError, RuntimeError) as error:
            raise EmoframeError(f"Pipeline {name!r} failed: {error}") from error
    for text in benchmark.warnings:
        warnings.warn(text, EmoframeWarning, stacklevel=2)
    simulated = any(map(is_simulated, datasets))
    of_ratings, labels = paradigm.task == "regression", cohort.epochs["label"].iloc[rows]
    counts = {"rated": len(rows)} if of_ratings else labels.value_counts().sort_index().to_dict()
    info = {
        "study": study.model_dump(include={"paradigm", "seed"}) | {"pipeline": spec},
        "datasets": [dataset.code for dataset in datasets],
        "n_subjects": cohort.epochs.groupby(["dataset", "subject"], sort=False).ngroups,
        "n_epochs": counts,
        "dropped": sum((Counter(s.dropped) for _, s in benchmark.members), Counter[str]()),
        "marks": ["simulated"] * simulated + [*cohort.marks, *plan.marks],
        "details": {key: step.describe() for key, step in fitted if hasattr(step, "describe")},
    }
    return Model(
        name=name,
        classes=() if of_ratings else cohort.classes,
        calibration=protocol.seconds if plan.calibrated else None,
        stateless=plan.cached,
        calibrated=plan.calibrated,
        fitted=_opened(fitted),
        info=json.loads(to_json(info)),
        **inputs,
    )


def _choose(study: Study, name: str | None) -> tuple[str, Any]:
    named = name_pipelines(study.pipelines)
    if name is None and len(named) > 1:
        raise EmoframeError(f"Say which pipeline to train: {listed(named, 30)}.")
    name = next(iter(named)) if name is None else name
    if name not in named:
        raise unknown("pipeline of this study:", name, named)
    return name, named[name]


def _only(datasets: list[Any], subjects: Sequence[int | str] | None) -> list[Any]:
    if not subjects:
        return datasets
    known = [str(subject) for dataset in datasets for subject in dataset.subject_list]
    wanted = [str(subject) for subject in subjects]
    if strays := [subject for subject in wanted if subject not in known]:
        raise unknown("subject", strays[0], known)
    copies = [copy(dataset) for dataset in datasets]
    for dataset in copies:
        dataset.subject_list = [who for who in dataset.subject_list if str(who) in wanted]
    return [dataset for dataset in copies if dataset.subject_list]


def _protocol(study: Study, task: Task, n_datasets: int) -> Protocol:
    evaluation = study.evaluation
    protocol = _Everything(
        "Training",
        ("dataset",) if n_datasets == 1 else (),
        EVALUATIONS[evaluation.name]._unit,
        metric=metric_for(task, evaluation.metric),
        positive=evaluation.positive,
        calibration="all" if evaluation.calibration is None else evaluation.calibration,
        seed=study.seed,
        stimuli=evaluation.stimuli,
    )
    if evaluation.split == WITHIN_TRIAL:
        return replace(protocol, split=WITHIN_TRIAL, folds=evaluation.folds)
    return protocol


def _fit(steps: Sequence[Step], X: Any, y: np.ndarray, context: FitContext) -> list[Step]:
    fitted = [(name, clone(step)) for name, step in steps]
    fit_estimator(Pipeline(fitted), private(X), y, context)
    if isinstance(context.target, Classes) and not hasattr(fitted[-1][1], "classes_"):
        fitted[-1][1].classes_ = np.unique(y)
    return fitted


def _opened(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Put a search's best steps in its place, so that each runs once for a window."""
    *leading, (name, last) = steps
    if type(last) is GroupedSearch:
        return _opened([*leading, (name, last.best_estimator_)])
    if type(last) is Pipeline:
        return _opened([*leading, *(s for s in last.steps if s[1] not in (None, "passthrough"))])
    return tuple(steps)

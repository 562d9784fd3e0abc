"""Evaluate and audit arrays or ``mne.Epochs`` in one call."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from emoframe.analysis.audit.outcome import Audit, run_digest
from emoframe.analysis.audit.procedure import examine, examine_own_split
from emoframe.analysis.report.files import update_report
from emoframe.datasets.array_input import as_dataset
from emoframe.datasets.arrays import Arrays
from emoframe.errors import EmoframeError, EmoframeWarning, UnsupportedSplitError, unknown
from emoframe.evaluations import Evaluation, PipelineError, Results, Runtime
from emoframe.evaluations.base import Pipelines
from emoframe.evaluations.results.results import late_warnings
from emoframe.paradigms.given import GivenEpochs
from emoframe.pipelines.build import pipeline_name
from emoframe.pipelines.context import TrainTest
from emoframe.registry import get_registry
from emoframe.scoring.targets import TARGETS, Task
from emoframe.study.schema import evaluation_of


def evaluate(
    X: Any,
    y: Any = None,
    *,
    subject: Any = None,
    trial: Any = None,
    session: Any = None,
    stimulus: Any = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    tmin: float | None = None,
    chronological: bool = True,
    task: Task | None = None,
    pipelines: Any = None,
    evaluation: str | Mapping[str, Any] = "cross-subject",
    seed: int = 0,
    out: str | Path | None = None,
    n_jobs: int = 1,
) -> Results:
    """Score pipelines on data in memory, by the rules of a study.

    Parameters
    ----------
    X : array, mne.Epochs or list of mne.Epochs
        Epochs ``(n_epochs, n_channels, n_times)`` in microvolts, or features
        ``(n_epochs, n_features)``.
    y : array, shape (n_epochs,)
        Classes or ratings. For Epochs by default the metadata's ``label``, or the events' names.
    subject, trial, session, stimulus : array, shape (n_epochs,)
        Where each epoch comes from. ``trial`` is required; ``"independent"`` says that each epoch
        is a trial of its own. For Epochs, these and ``y`` may name a column of the metadata, and
        default to the column of their own name. Each of a list of Epochs is otherwise a subject.
    sfreq : float
        The rate of an array of epochs, in Hz.
    ch_names : sequence of str, optional
        The channels of an array of epochs, in its order.
    tmin : float, optional
        The time of an epoch's first sample, in seconds from its event.
    chronological : bool
        Whether each session's epochs are in the order in which they happened. If so, classes that
        come in blocks are a confound.
    task : {"classification", "regression"}, optional
        By default regression if ``y`` has fractions.
    pipelines : list or dict, optional
        Estimators, registered pipelines or last steps by name, or anything that a study file
        takes. By default ``dummy`` and one baseline.
    evaluation : str or mapping
        As in a study file.
    seed : int
        Seeds the splits, and every step without a ``random_state``.
    out : path, optional
        A folder for the tables and the report.
    n_jobs : int
        Cores to use; -1 for all.

    Returns
    -------
    results : Results
        Its ``summary()`` has each pipeline's score and verdict.

    Raises
    ------
    PipelineError
        If a pipeline failed, once the others have finished.
    """
    columns = {"y": y, "subject": subject, "session": session, "trial": trial, "stimulus": stimulus}
    dataset = as_dataset(
        X, columns, sfreq=sfreq, ch_names=ch_names, tmin=tmin, chronological=chronological
    )
    asked = _evaluation(dataset, task, evaluation, seed)
    with Runtime(out, n_jobs=n_jobs) as runtime:
        results = _run(asked, _named(pipelines, asked), runtime)
        if runtime.out is not None:
            update_report(runtime.out, runtime.store, results)
    if results.failures:
        raise PipelineError(results)
    return results


def audit(
    X: Any,
    y: Any = None,
    *,
    pipelines: Any = None,
    cv: Any = None,
    groups: Any = None,
    permutations: int | None = None,
    out: str | Path | None = None,
    n_jobs: int = 1,
    **data: Any,
) -> Audit:
    """Find out whether to believe the scores on data in memory, and what your own split leaks.

    Parameters
    ----------
    X : array, mne.Epochs, list of mne.Epochs or Evaluation
        As for :func:`evaluate`. An :class:`~emoframe.evaluations.Evaluation` brings its own data.
    cv : int, scikit-learn splitter or list of (train, test), optional
        The split that you use. The audit runs it as it is, and says what it leaks.
    groups : array, shape (n_epochs,), optional
        What you pass to ``cv``. By default what the evaluation holds out: subjects, or trials.
    permutations : int, optional
        How many to draw; with 0 there is no permutation test. By default up to 59, until the
        answer is plain.
    y, pipelines, out, n_jobs, **data
        See :func:`evaluate`.

    Returns
    -------
    audit : Audit
        If the data cannot support the evaluation, look at ``audit.refusal``.
    """
    if permutations is not None and permutations < 0:
        raise EmoframeError(f"The number of permutations must be 0 or more; got {permutations}.")
    if groups is not None and cv is None:
        raise EmoframeError("groups is for `cv`; give that too, or leave it out.")
    if not isinstance(X, Evaluation):
        asked = _from_arguments(X, y, data)
    elif data or y is not None or cv is not None:
        raise EmoframeError("An Evaluation brings its data and its split: give only `pipelines`.")
    else:
        asked = X
    named, pairs = _named(pipelines, asked), [] if cv is None else _pairs(cv, groups, asked)
    with Runtime(out, n_jobs=n_jobs) as runtime:
        results = None
        with suppress(UnsupportedSplitError):
            results = _run(asked, named, runtime)
        found = examine(asked, named, results, runtime, permutations)
        if pairs:
            examine_own_split(found, asked, named, pairs, runtime)
        found.run = None if results is None else run_digest(results)
        if runtime.out is not None:
            found.save(runtime.out, runtime.store)
            update_report(runtime.out, runtime.store, results)
    return found


def _from_arguments(X: Any, y: Any, data: Mapping[str, Any]) -> Evaluation:
    defaults = evaluate.__kwdefaults__ or {}
    if strays := sorted(data.keys() - defaults.keys()):
        raise unknown("argument", strays[0], defaults)
    given = defaults | dict(data)
    columns = {"y": y} | {key: given[key] for key in ("subject", "session", "trial", "stimulus")}
    layout = {key: given[key] for key in ("sfreq", "ch_names", "tmin", "chronological")}
    dataset = as_dataset(X, columns, **layout)
    return _evaluation(dataset, given["task"], given["evaluation"], given["seed"])


def _evaluation(dataset: Arrays, task: Task | None, spec: Any, seed: int) -> Evaluation:
    labels = dataset.table["label"]
    task = task or ("regression" if labels.dtype.kind == "f" else "classification")
    if task not in (tasks := [target.task for target in TARGETS]):
        raise unknown("task", task, tasks)
    if task == "regression" and labels.dtype.kind not in "fiu":
        raise EmoframeError(f"Regression needs numbers in y; got {labels.iloc[0]!r}.")
    dataset.table["label"] = labels.astype(str)
    return evaluation_of(spec, GivenEpochs(task, are_features=dataset.X.ndim == 2), [dataset], seed)


def _named(pipelines: Any, evaluation: Evaluation) -> Pipelines:
    """Take what comes naturally in a notebook: bare estimators, and names of last steps."""
    if pipelines is None:
        of_ratings = getattr(evaluation.paradigm, "task", "") == "regression"
        baseline: Any = "bandpower-ridge" if of_ratings else "bandpower-lr"
        if getattr(evaluation.paradigm, "are_features", False):
            last = "ridge-regressor" if of_ratings else "logistic-regression"
            step = {"name": last} if of_ratings else {"name": last, "class_weight": "balanced"}
            baseline = {"name": last, "steps": ["standard-scaler", step]}
        pipelines = ["dummy", baseline]
    if isinstance(pipelines, str) or hasattr(pipelines, "fit"):
        pipelines = [pipelines]
    if isinstance(pipelines, Mapping):
        return {name: _spec(spec) for name, spec in pipelines.items()}
    named: dict[str, Any] = {}
    for spec in map(_spec, pipelines):
        last = spec[-1] if hasattr(spec, "steps") else spec
        name = type(last).__name__ if hasattr(spec, "fit") else pipeline_name(spec)
        names = (name, *(f"{name}-{n}" for n in range(2, len(named) + 2)))
        named[next(free for free in names if free not in named)] = spec
    return named


def _spec(spec: Any) -> Any:
    kinds = {
        e.kind for e in get_registry().entries() if isinstance(spec, str) and e.item.name == spec
    }
    is_last_step = kinds & {"classifier", "regressor"} and "pipeline" not in kinds
    return {"name": spec, "steps": [spec]} if is_last_step else spec


def _run(evaluation: Evaluation, pipelines: Pipelines, runtime: Runtime) -> Results:
    results = evaluation.evaluate(pipelines, runtime)
    if runtime.out is not None:
        results.save(runtime.out, runtime.store)
    for text in late_warnings(results):
        warnings.warn(text, EmoframeWarning, stacklevel=3)
    return results


def _pairs(cv: Any, groups: Any, evaluation: Evaluation) -> list[TrainTest]:
    """Run the user's splitter on the rows in the order in which they were given."""
    (dataset,) = evaluation.datasets
    table, n = dataset.table, len(dataset.table)
    if groups is None:
        depth = {"trial": 3, "session": 2}.get(evaluation._unit, 1)
        groups = table.groupby(["subject", "session", "trial"][:depth], sort=False).ngroup()
    of_classes = evaluation.paradigm.task == "classification"
    y = table["label"].to_numpy(str if of_classes else float)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            splits = check_cv(cv, y, classifier=of_classes).split(dataset.X, y, np.asarray(groups))
            pairs = [(np.arange(n)[train], np.arange(n)[test]) for train, test in splits]
    except (ValueError, TypeError, IndexError) as error:
        raise EmoframeError(f"cv cannot split these {n} epochs: {error}") from error
    if not pairs or not all(len(train) and len(test) for train, test in pairs):
        raise EmoframeError("cv must give at least one fold, each with training and test epochs.")
    return pairs

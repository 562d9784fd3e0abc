"""What the six evaluations share."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import mne
import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset
from moabb.paradigms.base import BaseParadigm
from sklearn.dummy import DummyClassifier

from emoframe.engine.runtime import Runtime
from emoframe.errors import EmoframeError, EmoframeWarning, unknown
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.design.checks import DesignReview
from emoframe.evaluations.folds.protocol import Protocol
from emoframe.evaluations.results.collect import collect
from emoframe.evaluations.results.results import Results, late_warnings
from emoframe.evaluations.runner import run
from emoframe.paradigms.affect import by_target
from emoframe.paradigms.base import task_of
from emoframe.pipelines import FitContext, GroupedSearch
from emoframe.pipelines.build import pipeline_name
from emoframe.scoring.targets import AnyMetric, metric_for
from emoframe.steps import Layout

Pipelines = Mapping[str, Any] | Sequence[Any]


class PipelineError(RuntimeError):
    """A pipeline failed. ``results`` holds what the others gave."""

    def __init__(self, results: Results) -> None:
        first = results.failures[0]
        super().__init__(f"Pipeline {first['pipeline']!r} failed.\n{first['traceback']}")
        self.results = results


@dataclass(frozen=True)
class FoldData:
    """One fold's epochs, for an analysis that needs the fitted models themselves.

    Attributes
    ----------
    X_train, X_test : ndarray, shape (n_epochs, n_channels, n_times)
        In microvolts.
    y_train, y_test : ndarray
        Indices into ``context.class_names``, or ratings.
    context : FitContext
        Of the training epochs; pass it to :func:`emoframe.pipelines.fit_estimator`.
    metadata : DataFrame
        Of the test epochs.
    layout : Layout
    index : int
        As in the ``fold`` column of the predictions.
    """

    X_train: np.ndarray
    y_train: np.ndarray
    X_test: np.ndarray
    y_test: np.ndarray
    context: FitContext
    metadata: pd.DataFrame
    layout: Layout
    index: int


class Evaluation:
    """Fit and score pipelines on folds that keep trials whole.

    Parameters
    ----------
    paradigm : moabb paradigm
    datasets : list of moabb datasets
    split : str or scikit-learn splitter
        ``"stratified"``, ``"chronological"``, ``"chronological-holdout"``, ``"repeated-holdout"``,
        ``"balanced-holdout"`` (the same with equal classes), ``"rotating-holdout"``, or the weaker
        ``"within-trial"``. A splitter gets the held-out units as ``groups``, and must keep them
        whole.
    folds : int, optional
        By default 5 folds of trials (fewer if a class has fewer), or one for each session, subject
        or dataset. For the repeated and the balanced holdout, the number of repeats.
    test_size : float, optional
        For the holdout splits: the share, or from 1 up the number, of units to test. By default
        a quarter.
    metric : str, optional
        What ``score`` is. By default balanced accuracy, or Pearson's r for ratings.
    positive : str, optional
        The class that precision, recall, specificity and F1 are about. By default the later of two
        in alphabetical order, or the mean over more.
    calibration : "all" or float, optional
        How much of each subject's unlabelled data per-subject steps may see: all, or the first so
        many seconds, which no pipeline is then scored on.
    unsupported : {"refuse", "skip"}
        What to do if some subjects or sessions cannot be split. Skips are reported.
    stimuli : {"shared", "new"}
        With ``"new"``, no stimulus is both trained and tested on, in outer or inner folds.
    random_state : int
        Seeds the splits, and every step whose own ``random_state`` is not set.
    out, n_jobs, scheduler, overwrite
        See :class:`Runtime`.

    Attributes
    ----------
    results : Results
        All the tables of the last :meth:`process`.
    """

    name: ClassVar[str]
    _scope: ClassVar[tuple[str, ...]]
    _unit: ClassVar[str]

    def __init__(
        self,
        paradigm: BaseParadigm,
        datasets: Sequence[BaseDataset] | BaseDataset,
        *,
        split: Any = "stratified",
        folds: int | None = None,
        test_size: float | None = None,
        metric: AnyMetric | None = None,
        positive: str | None = None,
        calibration: Literal["all"] | float | None = None,
        unsupported: Literal["refuse", "skip"] = "refuse",
        stimuli: Literal["shared", "new"] = "shared",
        random_state: int | None = 0,
        out: str | Path | None = None,
        n_jobs: int = 1,
        scheduler: str | None = None,
        overwrite: bool = False,
    ) -> None:
        self.paradigm = paradigm
        self.datasets = [datasets] if isinstance(datasets, BaseDataset) else list(datasets)
        if not isinstance(paradigm, BaseParadigm):
            raise EmoframeError(f"The paradigm must be a MOABB paradigm; got {paradigm!r}.")
        if not self.datasets or not all(isinstance(d, BaseDataset) for d in self.datasets):
            raise EmoframeError(f"datasets must be a list of MOABB datasets; got {datasets!r}.")
        _check_distinct([dataset.code for dataset in self.datasets], "datasets", "code")
        self._protocol = Protocol(
            self.name,
            self._scope,
            self._unit,
            split=split,
            folds=folds,
            test_size=test_size,
            metric=metric_for(task_of(paradigm), metric),
            positive=positive,
            calibration=calibration,
            unsupported=unsupported,
            seed=random_state or 0,
            stimuli=stimuli,
        )
        self._runtime = Runtime(out, n_jobs=n_jobs, scheduler=scheduler, overwrite=overwrite)

    def process(
        self, pipelines: Pipelines, param_grid: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """Evaluate pipelines, as MOABB's evaluations do.

        Parameters
        ----------
        pipelines : dict or list
            Estimators by name. In place of one, or in a list, anything that a study file takes.
        param_grid : dict, optional
            A grid to search in grouped inner folds, by pipeline name.

        Returns
        -------
        scores : DataFrame
            A row per dataset, subject, session and pipeline.

        Raises
        ------
        PipelineError
            If a pipeline failed, once the others have finished.
        """
        named = name_pipelines(pipelines)
        for name, grid in (param_grid or {}).items():
            if name not in named:
                raise unknown("pipeline in param_grid", name, named)
            spec = {"name": named[name]} if isinstance(named[name], str) else named[name]
            named[name] = (
                GroupedSearch(spec, grid) if hasattr(spec, "fit") else {**spec, "search": grid}
            )
        with self._runtime as runtime:
            self.results = self.evaluate(named, runtime)
            if runtime.out is not None:
                self.results.save(runtime.out, runtime.store)
        for text in late_warnings(self.results):
            warnings.warn(text, EmoframeWarning, stacklevel=2)
        if self.results.failures:
            raise PipelineError(self.results)
        return self.results.scores

    def evaluate(self, pipelines: Pipelines, runtime: Runtime) -> Results:
        """Evaluate pipelines in an open runtime. Failures are in the results, and do not raise."""
        if each := by_target(self.paradigm):
            parts = {
                name: self._with(one).evaluate(pipelines, runtime) for name, one in each.items()
            }
            return Results.join(parts)
        with mne.use_log_level("error"):
            benchmark = self._prepare(pipelines, runtime)
            review = DesignReview(benchmark.schedule, benchmark.duplicates)
            # Before any fit, since the user may want to stop and change the study.
            for text in dict.fromkeys(one.message for one in review.findings if one.confounds):
                warnings.warn(text, EmoframeWarning, stacklevel=2)
            return collect(benchmark, run(benchmark, benchmark.cohorts), review)

    def iter_folds(self) -> Iterator[FoldData]:
        """Yield the epochs of each fold that :meth:`process` would use."""
        with Runtime() as runtime:
            benchmark = self._prepare({"epochs": DummyClassifier()}, runtime)
            for cohort in benchmark.cohorts:
                X = benchmark.features(cohort, benchmark.plans_for(cohort)[0])
                for index, fold in enumerate(cohort.folds):
                    yield FoldData(
                        X_train=X[fold.train],
                        y_train=cohort.y_in(fold)[fold.train],
                        X_test=X[fold.test],
                        y_test=cohort.y_in(fold)[fold.test],
                        context=cohort.context.take(fold.train),
                        metadata=cohort.epochs.iloc[fold.test].reset_index(drop=True),
                        layout=benchmark.layout(cohort),
                        index=index,
                    )

    def _under(self, protocol: Protocol) -> Self:
        """Return a copy that splits the same data by another protocol."""
        other = copy(self)
        other._protocol = protocol
        return other

    def _with(self, paradigm: BaseParadigm) -> Self:
        other = copy(self)
        other.paradigm = paradigm
        return other

    def _prepare(self, pipelines: Pipelines, runtime: Runtime) -> Benchmark:
        named = name_pipelines(pipelines)
        with mne.use_log_level("error"):
            return Benchmark(self.datasets, self.paradigm, self._protocol, named, runtime)


def name_pipelines(pipelines: Pipelines) -> dict[str, Any]:
    """Return pipelines by the names that they have in the results."""
    if not len(pipelines) or isinstance(pipelines, str):
        raise EmoframeError(f"Give a list or a dict of at least one pipeline; got {pipelines!r}.")
    if isinstance(pipelines, Mapping):
        return dict(pipelines)
    names = [pipeline_name(spec) for spec in pipelines]
    _check_distinct(names, "pipelines", "label")
    return dict(zip(names, pipelines, strict=True))


def _check_distinct(names: Sequence[str], what: str, option: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise EmoframeError(f"Two {what} are called {name!r}. Give one another `{option}`.")

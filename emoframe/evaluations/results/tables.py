"""From the folds' predictions to the tables of a run."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from emoframe.datasets.base import is_simulated
from emoframe.engine.serialisation import to_json
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.cohorts import Cohort
from emoframe.evaluations.folds.protocol import LEVELS, codes
from emoframe.evaluations.folds.splitters import WITHIN_TRIAL
from emoframe.evaluations.results.summary import ONE_CLASS
from emoframe.evaluations.runner import PipelineRun
from emoframe.pipelines.models.losses import loss_columns
from emoframe.scoring.panels import Generalisation


class CohortTests:
    """A cohort's test epochs with the folds end to end, which all its pipelines share.

    Attributes
    ----------
    table : DataFrame
        The epochs, with their ``fold`` and the ``commonest`` class in its training set.
    commonest : list of str
        That class, by fold.
    sessions : list of (ndarray, TestEpochs)
        Each session's rows of the table, and those epochs.
    """

    def __init__(self, benchmark: Benchmark, cohort: Cohort, classes: list[str]) -> None:
        self.classes = classes
        self.commonest, tables = [], []
        for number, fold in enumerate(cohort.folds):
            labels = cohort.labels(fold)
            self.commonest.append(labels.iloc[fold.train].mode()[0])
            own = {"label": labels.iloc[fold.test], "fold": number, "commonest": self.commonest[-1]}
            tables.append(cohort.epochs.iloc[fold.test].assign(**own))
        self.table = table = pd.concat(tables, ignore_index=True)
        target, positive = cohort.context.target, benchmark.protocol.positive
        truth = table.assign(label=target.truth(table))
        self.sessions = [
            (
                rows.index.to_numpy(),
                target.test_epochs(rows, self.classes, Generalisation(), positive),
            )
            for _, rows in truth.groupby(codes(table, LEVELS[:3]))
        ]


class PipelineTests:
    """A pipeline's predictions in one cohort, with the folds end to end."""

    def __init__(self, benchmark: Benchmark, fitted: PipelineRun, tests: CohortTests) -> None:
        self._benchmark = benchmark
        self._plan = fitted.plan
        self._cohort = fitted.cohort
        self._tests = tests
        self._records = fitted.finished
        self._predicted = np.concatenate([record.predicted for record in self._records])
        self._scores = np.concatenate([record.scores for record in self._records])

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """A row per test epoch."""
        epochs, cohort = self._tests.table, self._cohort
        places = ["dataset", "subject", "session", "run", "trial", "stimulus", "onset", "fold"]
        own = cohort.context.target.columns(self._predicted, self._scores, cohort.classes)
        own = {"label": cohort.context.target.truth(epochs).to_numpy(), **own}
        table = epochs[[name for name in places if name in epochs]].assign(**own)
        table.insert(1, "pipeline", self._plan.name)
        simulated = [code for code in self._benchmark.datasets if self._is_simulated(code)]
        after = list(table).index("prediction") + 1
        table.insert(after, "simulated", table["dataset"].isin(simulated))
        return table

    def folds(self) -> Iterator[dict[str, Any]]:
        """Yield a row per fold."""
        source, scope = self._cohort.sources[0], self._benchmark.protocol.scope
        place = {
            level: str(getattr(source, level)) if level in scope else "" for level in LEVELS[:3]
        }
        for index, (fold, record) in enumerate(zip(self._cohort.folds, self._records, strict=True)):
            yield place | {
                "pipeline": self._plan.name,
                "fold": index,
                "n_train": len(fold.train),
                "n_test": len(fold.test),
                "n_purged": fold.n_purged,
                "n_levelled": fold.n_levelled,
                "commonest": self._tests.commonest[index],
                "time": record.time,
                **loss_columns(record.details),
                "simulated": self._is_simulated(source.dataset),
                "details": to_json(record.details),
            }

    def scores(self) -> Iterator[dict[str, Any]]:
        """Yield a row per dataset, subject and session."""
        protocol, cohort = self._benchmark.protocol, self._cohort
        target = cohort.context.target
        for rows, epochs in self._tests.sessions:
            dataset, subject, session = epochs.table[list(LEVELS[:3])].iloc[0]
            folds = epochs.table["fold"].unique()
            own = epochs.read(self.predictions.iloc[rows])
            score = own.score(protocol.metric)
            has_several_classes = epochs.table["label"].nunique() > 1
            bound = target.chance_bound(
                protocol.metric, epochs.trial_counts()[0], len(cohort.classes)
            )
            records = [(cohort.folds[fold], self._records[fold]) for fold in folds]
            yield {
                "score": score.value,
                "time": np.mean([record.time for _, record in records]),
                "samples": round(np.mean([len(fold.train) for fold, _ in records])),
                "subject": subject,
                "session": session,
                "channels": len(self._benchmark.layout(cohort).ch_names),
                "n_sessions": self._benchmark.datasets[dataset].n_sessions,
                "dataset": dataset,
                "pipeline": self._plan.name,
                "metric": protocol.metric,
                "evaluation": protocol.name,
                **target.measures(own),
                "predict_time": np.mean([r.predict_time / len(f.test) for f, r in records]),
                "samples_test": len(rows),
                "n_classes": len(cohort.classes),
                "n_trials": epochs.table["trial"].nunique(),
                "chance": score.chance if has_several_classes else np.nan,
                "chance_upper": bound,
                "simulated": self._is_simulated(dataset),
                "marks": "; ".join(self._marks(dataset, has_several_classes)),
            }

    def _is_simulated(self, code: str) -> bool:
        """Tell whether the data, or any that it was trained on, is simulated."""
        datasets = self._benchmark.datasets
        involved = [datasets[code]] if self._benchmark.protocol.scope else datasets.values()
        return any(map(is_simulated, involved))

    def _marks(self, dataset: str, has_several_classes: bool) -> Iterator[str]:
        protocol = self._benchmark.protocol
        if self._is_simulated(dataset):
            yield "simulated"
        if protocol.split == WITHIN_TRIAL:
            yield "weaker split: within-trial"
        if self._plan.calibrated:
            seen = "all" if protocol.seconds is None else f"the first {protocol.seconds:g} s"
            yield f"calibrated on {seen} of the test subject's unlabelled data"
        if not has_several_classes:
            yield ONE_CLASS
        yield from self._cohort.marks
        yield from self._plan.marks

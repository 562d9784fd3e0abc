"""From the folds' predictions to the tables of a run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.packing import to_json
from emoframe.evaluations.protocol import LEVELS, codes
from emoframe.evaluations.runner import Outcome
from emoframe.evaluations.splits import WITHIN_TRIAL
from emoframe.metrics import chance, confusion, label_metrics, roc_auc, scored_parts


class Tested:
    """A pipeline's predictions in one cohort, with the folds end to end."""

    def __init__(self, benchmark: Benchmark, outcome: Outcome) -> None:
        self._benchmark = benchmark
        self._plan = outcome.plan
        self._cohort = cohort = outcome.cohort
        self._records = [outcome.records[key] for key in outcome.keys]
        tests = [fold.test for fold in cohort.folds]
        rows = np.concatenate(tests)
        self._epochs = cohort.epochs.iloc[rows].reset_index(drop=True)
        self._fold = np.repeat(np.arange(len(tests)), [len(test) for test in tests])
        self._trial = codes(self._epochs, LEVELS)
        self._y = cohort.y[rows]
        self._predicted = np.concatenate([record["predicted"] for record in self._records])
        self._scores = np.concatenate([record["scores"] for record in self._records])

    def predictions(self) -> pd.DataFrame:
        """Return a row per test epoch."""
        classes = self._cohort.classes
        table = self._epochs[["dataset", "subject", "session", "run", "trial", "onset"]].assign(
            fold=self._fold,
            label=self._epochs["label"],
            prediction=np.array(classes, object)[self._predicted],
        )
        table.insert(1, "pipeline", self._plan.name)
        simulated = [code for code in self._benchmark.datasets if self._is_simulated(code)]
        table["simulated"] = table["dataset"].isin(simulated)
        scores = pd.DataFrame(self._scores, columns=[f"score_{name}" for name in classes])
        return pd.concat([table, scores], axis=1)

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
                "time": record["time"],
                "simulated": self._is_simulated(source.dataset),
                "details": to_json(record["details"]),
            }

    def scores(self) -> Iterator[dict[str, Any]]:
        """Yield a row per dataset, subject and session."""
        protocol, cohort = self._benchmark.protocol, self._cohort
        places = codes(self._epochs, LEVELS[:3])
        for place in np.unique(places):
            rows = np.flatnonzero(places == place)
            dataset, subject, session = self._epochs.loc[rows[0], list(LEVELS[:3])]
            folds = np.unique(self._fold[rows])
            metrics = self._metrics(rows)
            trials = np.unique(np.column_stack([self._trial[rows], self._y[rows]]), axis=0)
            level, bound = chance(protocol.metric, np.bincount(trials[:, 1]), len(cohort.classes))
            records = [(cohort.folds[fold], self._records[fold]) for fold in folds]
            yield {
                "score": metrics[protocol.metric],
                "time": np.mean([record["time"] for _, record in records]),
                "samples": round(np.mean([len(fold.train) for fold, _ in records])),
                "subject": subject,
                "session": session,
                "channels": len(self._benchmark.layout(cohort).ch_names),
                "n_sessions": self._benchmark.datasets[dataset].n_sessions,
                "dataset": dataset,
                "pipeline": self._plan.name,
                "metric": protocol.metric,
                "evaluation": protocol.name,
                **metrics,
                "predict_time": np.mean([r["predict_time"] / len(f.test) for f, r in records]),
                "samples_test": len(rows),
                "n_classes": len(cohort.classes),
                "n_trials": len(np.unique(trials[:, 0])),
                "chance": level,
                "chance_upper": bound,
                "simulated": self._is_simulated(dataset),
                "marks": "; ".join(self._marks(dataset, rows)),
            }

    def _metrics(self, rows: np.ndarray) -> dict[str, float]:
        """Average over folds, as MOABB does; pool them if one lacks a class."""
        n_classes = len(self._cohort.classes)
        parts = [rows[part] for part in scored_parts(self._y[rows], self._fold[rows])]
        values = [
            label_metrics(
                confusion(self._y[part], self._predicted[part], n_classes),
                self._cohort.context.positive,
            )
            | {"roc_auc": roc_auc(self._y[part], self._scores[part])}
            for part in parts
        ]
        return {name: float(np.mean([value[name] for value in values])) for name in values[0]}

    def _is_simulated(self, code: str) -> bool:
        """Tell whether the data, or any that it was trained on, is simulated."""
        datasets = self._benchmark.datasets
        involved = [datasets[code]] if self._benchmark.protocol.scope else datasets.values()
        return any(map(is_simulated, involved))

    def _marks(self, dataset: str, rows: np.ndarray) -> Iterator[str]:
        protocol = self._benchmark.protocol
        if self._is_simulated(dataset):
            yield "simulated"
        if protocol.split == WITHIN_TRIAL:
            yield "weaker split: within-trial"
        if self._plan.calibrated:
            seen = "all" if protocol.seconds is None else f"the first {protocol.seconds:g} s"
            yield f"calibrated on {seen} of the test subject's unlabelled data"
        if len(np.unique(self._y[rows])) == 1:
            yield "tested on one class"
        yield from self._cohort.marks
        yield from self._plan.marks


def is_simulated(dataset: Any) -> bool:
    """Tell whether a dataset says that it is simulated, or is one of MOABB's fakes."""
    fake = any(base.__module__ == "moabb.datasets.fake" for base in type(dataset).__mro__)
    return fake or bool(getattr(dataset, "simulated", False))

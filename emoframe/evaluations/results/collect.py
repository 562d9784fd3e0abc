"""Gather runs into results, with the record of how they were made."""

import platform
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, cast

import pandas as pd

from emoframe.datasets.base import is_simulated
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.design.checks import DesignReview, Finding
from emoframe.evaluations.results.results import Results, stack
from emoframe.evaluations.results.signals import summarise_signals
from emoframe.evaluations.results.tables import CohortTests, PipelineTests
from emoframe.evaluations.run_info import DatasetInfo, EvaluationInfo, RunInfo
from emoframe.evaluations.runner import PipelineRun
from emoframe.fingerprint import checksum, library_versions
from emoframe.registry import get_registry
from emoframe.steps import flatten


def collect(
    benchmark: Benchmark, runs: Sequence[PipelineRun], review: DesignReview | None = None
) -> Results:
    """Score the runs. A pipeline that failed in a cohort has no rows for that cohort."""
    cohorts = {id(fitted.cohort): fitted.cohort for fitted in runs}
    # The dataset's classes, and not the cohort's, decide which one is positive.
    classes = benchmark.schedule.epochs.groupby("dataset")["label"].unique()
    epochs = {
        key: CohortTests(benchmark, cohort, sorted(classes[cohort.sources[0].dataset]))
        for key, cohort in cohorts.items()
    }
    finished = (fitted for fitted in runs if fitted.failure is None)
    tested = [PipelineTests(benchmark, fitted, epochs[id(fitted.cohort)]) for fitted in finished]
    predictions = stack([one.predictions for one in tested])
    findings = review.against(predictions) if review else []
    return Results(
        scores=pd.DataFrame([row for one in tested for row in one.scores()]),
        predictions=predictions,
        folds=pd.DataFrame([row for one in tested for row in one.folds()]),
        info=_info(benchmark, runs, findings),
        signals=list(summarise_signals(benchmark)),
    )


def _info(
    benchmark: Benchmark, runs: Sequence[PipelineRun], findings: Sequence[Finding]
) -> RunInfo:
    failures: dict[tuple[str, str], dict[str, str]] = {}
    warnings = [*benchmark.warnings, *(one.message for one in findings if one.confounds)]
    for fitted in runs:
        name, dataset = fitted.plan.name, fitted.cohort.sources[0].dataset
        if failure := fitted.failure:
            about = {"message": failure.message, "traceback": failure.traceback}
            failures.setdefault((name, dataset), {"pipeline": name, "dataset": dataset} | about)
        else:
            texts = (text for record in fitted.finished for text in record.warnings)
            warnings += [f"Pipeline {name!r}: {text}" for text in texts]
    reused = sum(fitted.n_reused for fitted in runs)
    plugins = {p.name: p.version for p in get_registry().plugins if not p.error}
    paradigm = benchmark.paradigm
    return {
        "format_version": 1,
        "seed": benchmark.protocol.seed,
        "evaluation": cast(EvaluationInfo, vars(benchmark.protocol)),
        "paradigm": {"class": type(paradigm).__name__}
        | {key: value for key, value in vars(paradigm).items() if not key.startswith("_")},
        "pipelines": {
            plan.name: {label: _parameters(step) for label, step in flatten(plan.estimator)}
            for plan in next(iter(benchmark.plans.values()))
        },
        "datasets": {code: _dataset(benchmark, code) for code in benchmark.datasets},
        "versions": {"emoframe": version("emoframe"), "python": platform.python_version()}
        | library_versions()
        | {"plugins": plugins},
        "inputs": {str(f): checksum(f) for source, _ in benchmark.members for f in source.files},
        "dropped": [
            {
                "dataset": s.dataset,
                "subject": s.subject,
                "recording": s.name,
                "reason": reason,
                "n": n,
            }
            for s, info in benchmark.members
            for reason, n in info.dropped.items()
        ],
        "cleaned": [
            {
                "dataset": s.dataset,
                "subject": s.subject,
                "recording": s.name,
                "action": action,
                "n": len(which),
                "which": which,
            }
            for s, info in benchmark.members
            for action, which in info.cleaned.items()
        ],
        "purged": sum(fold.n_purged for cohort in benchmark.cohorts for fold in cohort.folds),
        "levelled": sum(fold.n_levelled for cohort in benchmark.cohorts for fold in cohort.folds),
        "findings": [asdict(finding) for finding in findings],
        "fits": {"computed": sum(len(o.keys) for o in runs) - reused, "reused": reused},
        "failures": list(failures.values()),
        "warnings": list(dict.fromkeys(warnings)),
    }


def _parameters(step: Any) -> dict[str, Any]:
    return {"class": type(step).__name__} | step.get_params(deep=False)


def _dataset(benchmark: Benchmark, code: str) -> DatasetInfo:
    dataset = benchmark.datasets[code]
    members = [member for member in benchmark.members if member.source.dataset == code]
    layout, labels = benchmark.extractors[code].layout, Counter[str]()
    for _, info in members:
        labels.update(info.metadata["label"].value_counts().to_dict())
    return {
        "simulated": is_simulated(dataset),
        "doi": dataset.doi,
        "subjects": list(dataset.subject_list),
        "recordings": len(members),
        "epochs": dict(sorted(labels.items())),
        "sfreq": layout.sfreq,
        "ch_names": layout.ch_names,
        "tmin": layout.tmin,
        "rating_scale": getattr(dataset, "rating_scale", None),
    }

"""Gather outcomes into results, with the record of how they were made."""

import platform
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import pandas as pd

from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.design.checks import DesignReview, Finding
from emoframe.evaluations.results import Results, stack
from emoframe.evaluations.runner import Outcome
from emoframe.evaluations.tables import CohortTests, Tested, is_simulated
from emoframe.fingerprint import checksum, library_versions
from emoframe.registry import get_registry
from emoframe.steps import flatten


def collect(
    benchmark: Benchmark, outcomes: Sequence[Outcome], review: DesignReview | None = None
) -> Results:
    """Score the outcomes. A pipeline that failed in a cohort has no rows for that cohort."""
    cohorts = {id(outcome.cohort): outcome.cohort for outcome in outcomes}
    epochs = {key: CohortTests(benchmark, cohort) for key, cohort in cohorts.items()}
    finished = (outcome for outcome in outcomes if outcome.failure is None)
    tested = [Tested(benchmark, outcome, epochs[id(outcome.cohort)]) for outcome in finished]
    predictions = stack([one.predictions() for one in tested])
    findings = review.against(predictions) if review else []
    return Results(
        scores=pd.DataFrame([row for one in tested for row in one.scores()]),
        predictions=predictions,
        folds=pd.DataFrame([row for one in tested for row in one.folds()]),
        info=_info(benchmark, outcomes, findings),
    )


def _info(
    benchmark: Benchmark, outcomes: Sequence[Outcome], findings: Sequence[Finding]
) -> dict[str, Any]:
    failures: dict[tuple[str, str], dict[str, str]] = {}
    warnings = [*benchmark.warnings, *(one.message for one in findings if one.confounds)]
    for outcome in outcomes:
        name, dataset = outcome.plan.name, outcome.cohort.sources[0].dataset
        if failure := outcome.failure:
            about = {"message": failure.message, "traceback": failure.traceback}
            failures.setdefault((name, dataset), {"pipeline": name, "dataset": dataset} | about)
        else:
            texts = (text for record in outcome.records.values() for text in record["warnings"])
            warnings += [f"Pipeline {name!r}: {text}" for text in texts]
    reused = sum(outcome.n_reused for outcome in outcomes)
    plugins = {p.name: p.version for p in get_registry().plugins if not p.error}
    paradigm = benchmark.paradigm
    return {
        "format_version": 1,
        "seed": benchmark.protocol.seed,
        "evaluation": vars(benchmark.protocol),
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
            for s, summary in benchmark.members
            for reason, n in summary["dropped"].items()
        ],
        "purged": sum(fold.n_purged for cohort in benchmark.cohorts for fold in cohort.folds),
        "levelled": sum(fold.n_levelled for cohort in benchmark.cohorts for fold in cohort.folds),
        "findings": [asdict(finding) for finding in findings],
        "fits": {"computed": sum(len(o.keys) for o in outcomes) - reused, "reused": reused},
        "failures": list(failures.values()),
        "warnings": list(dict.fromkeys(warnings)),
    }


def _parameters(step: Any) -> dict[str, Any]:
    return {"class": type(step).__name__} | step.get_params(deep=False)


def _dataset(benchmark: Benchmark, code: str) -> dict[str, Any]:
    dataset = benchmark.datasets[code]
    members = [member for member in benchmark.members if member[0].dataset == code]
    labels = Counter[str]()
    for _, summary in members:
        labels.update(summary["metadata"]["label"].value_counts().to_dict())
    return {
        "simulated": is_simulated(dataset),
        "doi": dataset.doi,
        "subjects": list(dataset.subject_list),
        "recordings": len(members),
        "epochs": dict(sorted(labels.items())),
    } | vars(benchmark.extractors[code].layout)

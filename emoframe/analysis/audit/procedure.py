"""Carry out the audit of one evaluation."""

from collections.abc import Sequence
from copy import copy
from dataclasses import asdict
from typing import Any

import mne
import numpy as np

from emoframe.analysis.audit.outcome import Audit
from emoframe.analysis.audit.own_split import OwnSplit, leaks
from emoframe.analysis.audit.permutation_test import permutation_test
from emoframe.analysis.audit.recordings import find
from emoframe.analysis.audit.shuffled_windows import Shuffled
from emoframe.datasets.base import is_simulated
from emoframe.errors import EmoframeError
from emoframe.evaluations import Evaluation, Results, Runtime
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.cohorts import Cohort
from emoframe.evaluations.folds.protocol import LEVELS
from emoframe.evaluations.results.collect import collect
from emoframe.evaluations.runner import run
from emoframe.pipelines.context import TrainTest


def examine(
    evaluation: Evaluation,
    pipelines: Any,
    results: Results | None,
    runtime: Runtime,
    permutations: int | None,
) -> Audit:
    """Audit an evaluation, given its ``results``, or None if it was refused."""
    audit = Audit(simulated=any(map(is_simulated, evaluation.datasets)))
    leaky = copy(evaluation)
    leaky._protocol = Shuffled.like(evaluation._protocol)
    with mne.use_log_level("error"):
        # This raises every mistake in the study but a split that the data cannot support.
        shuffled = leaky._prepare(pipelines, runtime)
        if not shuffled.schedule.epochs.duplicated(list(LEVELS)).any():
            audit.shuffled_unit = "trials"
        try:
            honest = evaluation._prepare(pipelines, runtime)
        except EmoframeError as error:
            honest, audit.refusal = None, str(error)
        findings = find(honest or shuffled, scored=honest is not None)
        audit.findings = [asdict(finding) for finding in findings]
        leaked = collect(shuffled, run(shuffled, _comparable(shuffled, honest)))
        scores = {"honest": _scores(results), "shuffled": _scores(leaked)}
        for plan in next(iter(shuffled.plans.values())):
            audit.inflation[plan.name] = {key: own.get(plan.name) for key, own in scores.items()}
        audit.verdicts = {} if results is None else _verdicts(results)
        audit.failures = [
            {key: failure[key] for key in ("pipeline", "dataset", "message")}
            for failure in (results or leaked).failures
        ]
        if honest is not None and permutations != 0:
            scored = [name for name, row in audit.inflation.items() if row["honest"] is not None]
            audit.permutation = permutation_test(honest, scored, permutations)
    return audit


def examine_own_split(
    audit: Audit,
    evaluation: Evaluation,
    pipelines: Any,
    pairs: Sequence[TrainTest],
    runtime: Runtime,
) -> None:
    """Add to an audit what the user's own folds leak, and the scores that they give."""
    own = copy(evaluation)
    own._protocol = OwnSplit.of(pairs, evaluation._protocol)
    with mne.use_log_level("error"):
        benchmark = own._prepare(pipelines, runtime)
        scores = _scores(collect(benchmark, run(benchmark, benchmark.cohorts)))
    audit.leaks = leaks(benchmark.cohorts[0], evaluation._protocol)
    for name, row in audit.inflation.items():
        row["yours"] = scores.get(name)


def _comparable(shuffled: Benchmark, honest: Benchmark | None) -> Sequence[Cohort]:
    """Leave out the cohorts that either protocol cannot split."""
    kept = {cohort.sources[0].key for cohort in (honest or shuffled).cohorts}
    return [c for c in shuffled.cohorts if c.sources[0].key in kept]


def _verdicts(results: Results) -> dict[str, str]:
    """Return each pipeline's verdict, or a list of those that it has on several datasets."""
    words = results.summary().groupby("pipeline", sort=False)["verdict"]
    return {str(name): ", ".join(own.unique()) for name, own in words}


def _scores(results: Results | None) -> dict[str, float]:
    """Return the score of each pipeline that failed nowhere; datasets weigh by their subjects."""
    if results is None:
        return {}
    summary = results.summary().dropna(subset="score")
    failed = {failure["pipeline"] for failure in results.failures}
    return {
        str(name): float(np.average(rows["score"], weights=rows["subjects"]))
        for name, rows in summary.groupby("pipeline")
        if name not in failed
    }

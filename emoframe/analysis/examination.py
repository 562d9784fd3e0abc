"""Carry out the audit of one evaluation."""

from collections.abc import Sequence
from copy import copy
from dataclasses import asdict
from typing import Any

import mne
import numpy as np

from emoframe.analysis.audit import Audit
from emoframe.analysis.findings import find
from emoframe.analysis.inflation import Shuffled
from emoframe.analysis.permutation import permutation_test
from emoframe.errors import EmoframeError
from emoframe.evaluations import Evaluation, Results, Runtime
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.cohorts import Cohort
from emoframe.evaluations.collect import collect
from emoframe.evaluations.runner import run
from emoframe.evaluations.scoring import is_simulated


def examine(
    evaluation: Evaluation,
    pipelines: Any,
    results: Results | None,
    runtime: Runtime,
    permutations: int,
) -> Audit:
    """Audit an evaluation, given its ``results``, or None if it was refused."""
    audit = Audit(simulated=any(map(is_simulated, evaluation.datasets)))
    leaky = copy(evaluation)
    leaky._protocol = Shuffled(**vars(evaluation._protocol))
    with mne.use_log_level("error"):
        # This raises every mistake in the study but a split that the data cannot support.
        shuffled = leaky._prepare(pipelines, runtime)
        try:
            honest = evaluation._prepare(pipelines, runtime)
        except EmoframeError as error:
            honest, audit.refusal = None, str(error)
        audit.findings = [asdict(one) | {"files": list(one.files)} for one in find(shuffled)]
        leaked = collect(shuffled, run(shuffled, _comparable(shuffled, honest)))
        for plan in next(iter(shuffled.plans.values())):
            audit.inflation[plan.name] = {
                "honest": _mean(results, plan.name),
                "shuffled": _mean(leaked, plan.name),
            }
        audit.failures = [
            {key: failure[key] for key in ("pipeline", "dataset", "message")}
            for failure in (results or leaked).failures
        ]
        if honest is not None and permutations:
            scored = [name for name, row in audit.inflation.items() if row["honest"] is not None]
            audit.permutation = permutation_test(honest, scored, permutations)
    return audit


def _comparable(shuffled: Benchmark, honest: Benchmark | None) -> Sequence[Cohort]:
    """Leave out the cohorts that either protocol cannot split."""
    kept = {cohort.sources[0].key for cohort in (honest or shuffled).cohorts}
    return [c for c in shuffled.cohorts if c.folds and c.sources[0].key in kept]


def _mean(results: Results | None, name: str) -> float | None:
    """Return a pipeline's mean score over subjects, unless it failed anywhere."""
    if results is None or results.scores.empty:
        return None
    if any(failure["pipeline"] == name for failure in results.failures):
        return None
    own = results.scores[results.scores["pipeline"] == name]
    mean = own.groupby(["dataset", "subject"], sort=False)["score"].mean().mean()
    return None if np.isnan(mean) else float(mean)

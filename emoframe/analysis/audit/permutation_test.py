"""The permutation test: how often labels that mean nothing score as well as the true ones."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import exp, log
from typing import Any

import numpy as np
import pandas as pd

from emoframe.analysis.audit.outcome import PermutationTest
from emoframe.analysis.audit.permuted_labels import Draws, Permutable, Trials, score_draws
from emoframe.engine.executors import Workload
from emoframe.engine.plans import Plan
from emoframe.engine.units import Labelled, one_thread
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.folds.protocol import LEVELS, codes
from emoframe.fingerprint import fingerprint
from emoframe.scoring.statistics import ALPHA

# Permutations in a unit of work, which is stored when it finishes.
_CHUNK = 10
_MANY = 10**9


@dataclass(frozen=True)
class _Piece:
    position: int
    plan: Plan
    numbers: range
    key: str


def permutation_test(
    benchmark: Benchmark, names: Collection[str], count: int
) -> dict[str, PermutationTest]:
    """Test some of a benchmark's pipelines with ``count`` permutations, on cached features.

    The statistic is the score. Every permutation is split, fitted and tuned
    as the true labels are.
    """
    trials = [Trials(c.epochs, c.y, c.context.stimuli) for c in benchmark.cohorts]
    logarithm = sum(one.log_arrangements() for one in trials)
    distinct = round(exp(min(logarithm, log(_MANY))))
    pieces = list(_pieces(benchmark, names, count if distinct > 1 else 0))
    records = _compute(benchmark, trials, pieces)
    tests = {}
    for name in names:
        cohorts: dict[int, list[np.ndarray]] = {}
        failed = np.zeros(count + 1 if distinct > 1 else 1, bool)
        for piece in pieces:
            if piece.plan.name == name:
                cohorts.setdefault(piece.position, []).append(records[piece.key]["scores"])
                failed[piece.numbers] |= records[piece.key]["failed"]
        scores = _mean_over_subjects(benchmark, [np.vstack(parts) for parts in cohorts.values()])
        scores = np.where(failed, np.nan, scores)
        tests[name] = _test(scores[0], scores[1:], distinct)
    return tests


def _pieces(benchmark: Benchmark, names: Collection[str], count: int) -> Iterator[_Piece]:
    for position, cohort in enumerate(benchmark.cohorts):
        data = fingerprint("permutations", cohort.fold_keys(), benchmark.protocol, position)
        for plan in benchmark.plans_for(cohort):
            for first in range(0, count + 1, _CHUNK) if plan.name in names else ():
                numbers = range(first, min(first + _CHUNK, count + 1))
                yield _Piece(position, plan, numbers, fingerprint(data, plan.key, numbers))


def _compute(
    benchmark: Benchmark, trials: Sequence[Trials], pieces: Sequence[_Piece]
) -> dict[str, Any]:
    """Return each piece's record, from the store if it is there."""
    runtime = benchmark.runtime
    records = {} if runtime.overwrite else {p.key: runtime.store.get(p.key) for p in pieces}
    families: dict[tuple[int, str], list[_Piece]] = {}
    for piece in pieces:
        if records.get(piece.key) is None:
            families.setdefault((piece.position, piece.plan.input_key), []).append(piece)

    def batches() -> Iterator[Workload]:
        for (position, _), family in families.items():
            cohort = benchmark.cohorts[position]
            with one_thread():
                X = benchmark.features(cohort, family[0].plan)
            chunks: dict[range, dict[str, Any]] = {}
            for piece in family:
                chunks.setdefault(piece.numbers, {})[piece.key] = piece.plan.fitted
            data = Labelled(X, cohort.y, cohort.context)
            yield (
                Permutable(data, cohort.epochs, trials[position], benchmark.protocol, position),
                [Draws(*chunk) for chunk in chunks.items()],
            )

    done, total = 0, len({piece.key for family in families.values() for piece in family})
    if total:
        runtime.progress("Permuting", done, total)
        for finished in runtime.executor.fit(score_draws, batches()):
            # A failure may be the machine's, so it is tried again the next time.
            whole = {key: r for key, r in finished.items() if not r["failed"].all()}
            runtime.store.put(whole)
            records |= finished
            runtime.progress("Permuting", done := done + len(finished), total)
    return records


def _mean_over_subjects(benchmark: Benchmark, scores: Sequence[np.ndarray]) -> np.ndarray:
    """Average each cohort's ``(n_draws, n_subjects)``; a subject's sessions may be cohorts."""
    owners = pd.concat([c.epochs[list(LEVELS[:2])].drop_duplicates() for c in benchmark.cohorts])
    table = pd.DataFrame(np.hstack(scores).T)
    return table.groupby(codes(owners, LEVELS[:2])).mean().mean().to_numpy()


def _test(score: float, null: np.ndarray, distinct: int) -> PermutationTest:
    failed = int(np.isnan(null).sum())
    few, note = round(1 / ALPHA), ""
    if distinct < few:
        ways = "one way" if distinct == 1 else f"{distinct} ways"
        note = (
            f"Too few permutations exist: the trials can be labelled in only {ways}, and it takes "
            f"{few} to reach p = {ALPHA}. Add trials or subjects."
        )
    elif len(null) + 1 < few:
        note = f"Too few permutations were drawn: it takes {few - 1} to reach p = {ALPHA}."
    elif failed:
        note = f"The pipeline failed on {failed} permutations, which count against it."
    drawn = null[~np.isnan(null)]
    return {
        "p_value": float((1 + np.sum(~(null < score - 1e-9))) / (len(null) + 1)),
        "score": None if np.isnan(score) else float(score),
        "n_permutations": len(null),
        "null_mean": float(drawn.mean()) if len(drawn) else None,
        "null_95": float(np.quantile(drawn, 0.95)) if len(drawn) else None,
        "n_distinct": distinct if distinct < _MANY else None,
        "meaningful": min(distinct, len(null) + 1) >= few,
        "note": note,
    }

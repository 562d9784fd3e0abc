"""The permutation test: how often labels that mean nothing score as well as the true ones."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count, pairwise
from math import exp, log
from typing import Any

import numpy as np
import pandas as pd

from emoframe.analysis.audit.outcome import PermutationTest
from emoframe.analysis.audit.permuted_labels import Draw, Trials
from emoframe.analysis.audit.refitting import Outputs, Refit, refit
from emoframe.engine.executors import Workload
from emoframe.engine.plans import Plan
from emoframe.engine.units import Labelled, one_thread
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.folds.protocol import LEVELS, codes
from emoframe.fingerprint import fingerprint
from emoframe.scoring.statistics import ALPHA

# The default test. Once so many permutations have done as well, the rest cannot bring p to 0.05.
_MOST, _ENOUGH = 59, 3
_MANY = 10**9


@dataclass(frozen=True)
class _Piece:
    """A pipeline in a cohort, for one round of draws, and the key of its stored record."""

    position: int
    plan: Plan
    key: str


def permutation_test(
    benchmark: Benchmark, names: Collection[str], permutations: int | None = None
) -> dict[str, PermutationTest]:
    """Test some of a benchmark's pipelines, on cached features.

    The statistic is the score, and every permutation is fitted and tuned as the true labels are.
    Without a number of ``permutations``, a pipeline's test stops once it cannot come out
    significant (Besag and Clifford, 1991).
    """
    trials = _exchangeable(benchmark)
    distinct = round(exp(min(_log_arrangements(trials), log(_MANY))))
    most = 0 if distinct == 1 else _MOST if permutations is None else permutations
    enough = _ENOUGH if permutations is None else most + 1
    scores, tests = {name: np.empty(0) for name in names}, {}
    for numbers in _rounds(most + 1):
        if not (going := [name for name in names if name not in tests]):
            break
        for name, more in _round(benchmark, trials, going, numbers, most + 1).items():
            scores[name] = np.concatenate([scores[name], more])
            score, null = scores[name][0], scores[name][1:]
            # A failure counts against the pipeline.
            as_good = np.flatnonzero(~(null < score - 1e-9))
            if len(as_good) >= enough:
                null = null[: as_good[enough - 1] + 1]
                tests[name] = _test(score, null, enough / len(null), most, distinct)
            elif len(null) == most:
                tests[name] = _test(score, null, (1 + len(as_good)) / (1 + most), most, distinct)
    return {name: tests[name] for name in names}


def _exchangeable(benchmark: Benchmark) -> list[Trials]:
    """Keep labels within folds, which lets draws share work, unless that leaves them too few."""
    free, bound = [], []
    for cohort in benchmark.cohorts:
        free.append(Trials(cohort.epochs, cohort.y, cohort.context.stimuli))
        bound.append(Trials(cohort.epochs, cohort.y, cohort.context.stimuli, cohort.folds))
    freely = _log_arrangements(free)
    needed = min(max(freely / 2, log(1000)), freely - 1e-9)
    return bound if _log_arrangements(bound) >= needed else free


def _log_arrangements(trials: Sequence[Trials]) -> float:
    return sum(one.log_arrangements() for one in trials)


def _rounds(n_draws: int) -> Iterator[range]:
    """Group draws into rounds, each of which is stored. Most tests stop after a short one."""
    for first, last in pairwise(chain([0, 7, 15, 30], count(60, 50))):
        if first >= n_draws:
            return
        yield range(first, min(last, n_draws))


def _round(
    benchmark: Benchmark, trials: Sequence[Trials], names: Sequence[str], numbers: range, total: int
) -> dict[str, np.ndarray]:
    """Return each pipeline's score in some draws, from the store if it is there."""
    runtime, pieces = benchmark.runtime, []
    for position, cohort in enumerate(benchmark.cohorts):
        data = cohort.fold_keys(), benchmark.protocol, position, trials[position].keeps_folds
        key = fingerprint("permutations", *data, numbers)
        plans = (plan for plan in benchmark.plans_for(cohort) if plan.name in names)
        pieces += [_Piece(position, plan, fingerprint(key, plan.key)) for plan in plans]
    records = {p.key: None if runtime.overwrite else runtime.store.get(p.key) for p in pieces}
    if lacking := [piece for piece in pieces if records[piece.key] is None]:
        stage = f"Permuting, {numbers[0]} to {numbers[-1]} of at most {total - 1}"
        fresh = _compute(benchmark, trials, lacking, numbers, stage)
        # A failure may be the machine's, so it is tried again the next time.
        runtime.store.put({key: r for key, r in fresh.items() if not r["failed"].all()})
        records |= fresh
    scores = {}
    for name in names:
        own: list[Any] = [records[piece.key] for piece in pieces if piece.plan.name == name]
        means = _mean_over_subjects(benchmark, [record["scores"] for record in own])
        scores[name] = np.where(np.any([r["failed"] for r in own], axis=0), np.nan, means)
    return scores


def _compute(
    benchmark: Benchmark,
    trials: Sequence[Trials],
    pieces: Sequence[_Piece],
    numbers: range,
    stage: str,
) -> dict[str, dict[str, np.ndarray]]:
    """Return each piece's ``scores``, ``(n_draws, n_subjects)``, and where it ``failed``."""
    families: dict[tuple[int, str], list[Plan]] = {}
    for piece in pieces:
        families.setdefault((piece.position, piece.plan.input_key), []).append(piece.plan)
    draws = {
        at: {
            n: Draw.of(benchmark.cohorts[at], benchmark.protocol, trials[at], at, n)
            for n in numbers
        }
        for at in {piece.position for piece in pieces}
    }

    def batches() -> Iterator[Workload]:
        for (position, _), plans in families.items():
            cohort = benchmark.cohorts[position]
            with one_thread():
                X = benchmark.features_for_folds(cohort, plans[0])
            yield Labelled(X, cohort.y, cohort.context), _tasks(position, draws[position], plans)

    outputs: Outputs = {}
    total = sum(len(draw.folds) for piece in pieces for draw in draws[piece.position].values())
    benchmark.runtime.progress(stage, 0, total)
    for finished in benchmark.runtime.executor.fit(refit, batches()):
        outputs |= finished
        benchmark.runtime.progress(stage, len(outputs), total)
    return {piece.key: _record(piece, draws[piece.position], outputs) for piece in pieces}


def _tasks(position: int, draws: Mapping[int, Draw], plans: Sequence[Plan]) -> list[Refit]:
    """Make a task of each distinct fold, with every draw that has it."""
    pipelines, tasks = {plan.name: plan.fitted for plan in plans}, {}
    for number, draw in draws.items():
        for index, fold in enumerate(draw.folds):
            if (rows := (fold.train.tobytes(), fold.test.tobytes())) not in tasks:
                tasks[rows] = Refit(position, fold.train, fold.test, {}, pipelines, {})
            tasks[rows].labels[number] = draw.labels(fold)
            tasks[rows].positions.setdefault(number, []).append(index)
    return list(tasks.values())


def _record(piece: _Piece, draws: Mapping[int, Draw], outputs: Outputs) -> dict[str, np.ndarray]:
    rows, failed = [], []
    for number, draw in draws.items():
        own = [outputs[piece.plan.name, piece.position, number, k] for k in range(len(draw.folds))]
        whole = [output for output in own if output is not None]
        failed.append(len(whole) < len(own))
        rows.append(draw.scores(None if failed[-1] else whole))
    return {"scores": np.array(rows), "failed": np.array(failed)}


def _mean_over_subjects(benchmark: Benchmark, scores: Sequence[np.ndarray]) -> np.ndarray:
    """Average each cohort's ``(n_draws, n_subjects)``; a subject's sessions may be cohorts."""
    owners = pd.concat([c.epochs[list(LEVELS[:2])].drop_duplicates() for c in benchmark.cohorts])
    table = pd.DataFrame(np.hstack(scores).T)
    return table.groupby(codes(owners, LEVELS[:2])).mean().mean().to_numpy()


def _test(score: float, null: np.ndarray, p: float, most: int, distinct: int) -> PermutationTest:
    failed = int(np.isnan(null).sum())
    few, note = round(1 / ALPHA), ""
    if distinct < few:
        ways = "one way" if distinct == 1 else f"{distinct} ways"
        note = (
            f"Too few permutations exist: the trials can be labelled in only {ways}, and it takes "
            f"{few} to reach p = {ALPHA}. Add trials or subjects."
        )
    elif most + 1 < few:
        note = f"Too few permutations were drawn: it takes {few - 1} to reach p = {ALPHA}."
    elif failed:
        note = f"The pipeline failed on {failed} permutations, which count against it."
    drawn = null[~np.isnan(null)]
    return {
        "p_value": p,
        "score": None if np.isnan(score) else float(score),
        "n_permutations": len(null),
        "null_mean": float(drawn.mean()) if len(drawn) else None,
        "null_95": float(np.quantile(drawn, 0.95)) if len(drawn) else None,
        "n_distinct": distinct if distinct < _MANY else None,
        "meaningful": min(distinct, most + 1) >= few,
        "note": note,
    }

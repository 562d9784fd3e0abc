"""Run the units of work that the store lacks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.cohorts import Cohort
from emoframe.evaluations.executors import Batch
from emoframe.evaluations.plans import Plan
from emoframe.evaluations.units import Failure, Labelled, Unit, one_thread, run_unit
from emoframe.fingerprint import fingerprint


@dataclass
class Outcome:
    """A pipeline's folds in one cohort: each one's key, and its record or failure once known."""

    cohort: Cohort
    plan: Plan
    keys: list[str]
    records: dict[str, Any] = field(default_factory=dict)
    n_reused: int = 0

    @property
    def failure(self) -> Failure | None:
        """The first fold's failure, if any failed."""
        records = (self.records.get(key) for key in self.keys)
        return next((record for record in records if isinstance(record, Failure)), None)


def run(benchmark: Benchmark, cohorts: Sequence[Cohort]) -> list[Outcome]:
    """Fit every pipeline in every fold, storing each unit as it finishes."""
    runtime, protocol = benchmark.runtime, benchmark.protocol
    outcomes: list[Outcome] = []
    waiting: dict[str, list[Outcome]] = {}
    # Pipelines that start from the same features share a unit, and so what they fit in common.
    families: dict[tuple[int, str], list[Outcome]] = {}
    for cohort in cohorts:
        fold_keys = cohort.fold_keys()
        for plan in benchmark.plans_for(cohort):
            allowance = protocol.calibration if plan.calibrated else None
            keys = [fingerprint(key, plan.key, protocol.seed, allowance) for key in fold_keys]
            outcomes.append(outcome := Outcome(cohort, plan, keys))
            for key in keys:
                if not runtime.overwrite and (record := runtime.store.get(key)) is not None:
                    outcome.records[key] = record
                    outcome.n_reused += 1
                else:
                    waiting.setdefault(key, []).append(outcome)
            if outcome.n_reused < len(keys):
                families.setdefault((id(cohort), plan.input_key), []).append(outcome)
    if not waiting:
        return outcomes
    _fill_cache(benchmark, [outcome for family in families.values() for outcome in family])
    done = 0
    runtime.progress("Fitting", done, len(waiting))
    for results in runtime.executor.fit(run_unit, _batches(benchmark, list(families.values()))):
        runtime.store.put({k: r for k, r in results.items() if not isinstance(r, Failure)})
        for key, record in results.items():
            for outcome in waiting[key]:
                outcome.records[key] = record
        done += len(results)
        runtime.progress("Fitting", min(done, len(waiting)), len(waiting))
    return outcomes


def _fill_cache(benchmark: Benchmark, outcomes: Sequence[Outcome]) -> None:
    for code, extractor in benchmark.extractors.items():
        needs: dict[int, tuple[Any, list[Plan]]] = {}
        for outcome in outcomes:
            for source in outcome.cohort.sources:
                if source.dataset == code:
                    needs.setdefault(id(source), (source, []))[1].append(outcome.plan)
        extractor.fill(needs.values())


def _batches(benchmark: Benchmark, families: Sequence[Sequence[Outcome]]) -> Iterator[Batch]:
    for family in families:
        cohort, plan = family[0].cohort, family[0].plan
        units = []
        for index, fold in enumerate(cohort.folds):
            todo = (outcome for outcome in family if outcome.keys[index] not in outcome.records)
            if pipelines := {outcome.keys[index]: outcome.plan.fitted for outcome in todo}:
                units.append(Unit(fold.train, fold.test, pipelines))
        data = _load(benchmark, cohort, plan)
        if isinstance(data, Failure):
            for outcome in family:
                outcome.records = dict.fromkeys(outcome.keys, data)
        elif units:
            yield data, units
        del data


def _load(benchmark: Benchmark, cohort: Cohort, plan: Plan) -> Labelled | Failure:
    for code in {source.dataset for source in cohort.sources}:
        if failure := benchmark.extractors[code].failures.get(plan.cached_key):
            return failure
    try:
        with one_thread():
            return Labelled(benchmark.features(cohort, plan), cohort.y, cohort.context)
    except Exception as error:
        return Failure.of(error)

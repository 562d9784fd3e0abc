"""The report's methods paragraph."""

from collections.abc import Iterator, Mapping
from typing import Any

from emoframe.analysis.report.cleaning import cleanings
from emoframe.analysis.report.comparison import Comparison
from emoframe.analysis.report.step_names import describe
from emoframe.evaluations.results.marks import concerns_fitting, meaning
from emoframe.evaluations.run_info import rating_of
from emoframe.formatting import counted, joined, metric_name
from emoframe.scoring.inference import Estimate

_WHERE = {
    "within-session": "within each session",
    "within-subject": "within each subject",
    "pooled": "on all subjects together",
    "cross-session": "within each subject",
    "cross-subject": "across subjects",
    "cross-dataset": "across datasets",
}
_SPLITS = {
    "stratified": "stratified cross-validation",
    "chronological": "cross-validation over consecutive blocks",
    "chronological-holdout": "testing on the last part in time",
    "repeated-holdout": "repeated random hold-out",
    "balanced-holdout": "repeated random hold-out with the classes cut to equal numbers",
    "rotating-holdout": "rotating hold-out",
}
_MOST_CLASSES = 12


def methods(comparison: Comparison, version: str) -> str:
    """Describe the data, the protocol and the statistics, for a paper."""
    info = comparison.info
    return " ".join(
        [
            *_data(comparison),
            *_cleaning(comparison),
            *_epochs(info["paradigm"]),
            *_ratings(comparison),
            *_rejection(comparison),
            *_pipelines(comparison),
            *_protocol(comparison),
            *_scored(comparison),
            *_statistics(comparison),
            *_marks(comparison),
            f"The analysis used emoframe {version}, with seed {info['seed']}.",
        ]
    )


def _data(comparison: Comparison) -> Iterator[str]:
    data = comparison.info["datasets"][comparison.dataset]
    who = counted(len(data["subjects"]), "subject")
    if comparison.info["paradigm"].get("are_features"):
        yield f"We analysed {counted(len(data['ch_names']), 'feature')} of each epoch of {who}."
        return
    channels = counted(len(data["ch_names"]), "channel")
    source = f" (doi:{data['doi']})" if data["doi"] else ""
    if comparison.info["paradigm"]["class"] == "GivenEpochs":
        yield f"We analysed EEG of {who}, with {channels} at {data['sfreq']:g} Hz."
    else:
        yield (
            f"We analysed {'simulated ' if data['simulated'] else ''}EEG of {who} from the dataset "
            f"“{comparison.dataset}”{source}: {counted(data['recordings'], 'recording')}, "
            f"{channels}, analysed at {data['sfreq']:g} Hz."
        )
    if (scored := max(len(entry.subjects) for entry in comparison.entries)) < len(data["subjects"]):
        yield f"Of these subjects, {scored} could be scored."


def _cleaning(comparison: Comparison) -> Iterator[str]:
    if comparison.info["paradigm"].get("find_bads"):
        yield "Channels that were flat or noisy in a recording were taken as bad."
    for one in cleanings(comparison.info, comparison.dataset):
        yield f"In {counted(one.n_recordings, 'recording')}, {one.action} ({one.n:,} in all)."


def _epochs(paradigm: Mapping[str, Any]) -> Iterator[str]:
    if steps := paradigm.get("preprocess"):
        yield f"The recordings were preprocessed with {joined(map(_with_settings, steps))}."
    bands = paradigm.get("filters") or [(None, None)]
    low, high = bands[0] if len(bands) == 1 else (None, None)
    if len(bands) > 1:
        edges = joined(f"{first:g} to {last:g}" for first, last in bands)
        yield f"The signal was filtered into bands of {edges} Hz."
    if low and high:
        band = f"band-pass filtered from {low:g} to {high:g} Hz"
    else:
        band = f"{'high' if low else 'low'}-pass filtered at {low or high or 0:g} Hz"
    if low or high:
        phase = "causal" if paradigm.get("causal") else "zero-phase"
        yield f"The signal was {band} ({phase} fourth-order Butterworth)."
    if length := paradigm.get("length"):
        step = paradigm.get("step") or length
        part = f"The last {paradigm['last']:g} s of each" if paradigm.get("last") else "Each"
        every = ", without overlap" if step == length else f" every {step:g} s"
        yield f"{part} trial was cut into windows of {length:g} s{every}."
    elif paradigm.get("tmax") is not None:
        yield f"Epochs ran from {paradigm['tmin']:g} to {paradigm['tmax']:g} s around each event."
        if isinstance(baseline := paradigm.get("baseline"), list | tuple) and None not in baseline:
            yield f"The mean from {baseline[0]:g} to {baseline[1]:g} s was subtracted as baseline."


def _with_settings(step: Any) -> str:
    if not isinstance(step, Mapping):
        return str(step)
    settings = ", ".join(f"{key} {value}" for key, value in step.items() if key != "name")
    return f"{step['name']} ({settings})" if settings else str(step["name"])


def _ratings(comparison: Comparison) -> Iterator[str]:
    paradigm = comparison.info["paradigm"]
    if "baseline_mode" not in paradigm or not (rating := rating_of(paradigm)):
        return
    if (neutral := paradigm["neutral"]) is None:
        without = ""
    elif isinstance(neutral, int | float):
        without = f", leaving out trials rated within {neutral:g} of that"
    else:
        without = f", leaving out trials rated from {neutral[0]:g} to {neutral[1]:g}"
    if paradigm.get("task") == "regression":
        yield f"Each trial's {rating} rating was predicted as a number{without}."
    else:
        rated = "valence and arousal" if rating == "quadrants" else rating
        yield f"Trials were labelled by their {rated} ratings, {_cut(comparison)}{without}."
    if paradigm["baseline"]:
        how = "standardised by" if paradigm["baseline_mode"] == "zscore" else "centred on"
        yield f"Each channel of a trial was {how} that trial's baseline."


def _cut(comparison: Comparison) -> str:
    data = comparison.info["datasets"][comparison.dataset]
    if (threshold := comparison.info["paradigm"]["threshold"]) == "median":
        return "split at each subject's median"
    if threshold is None:
        if "rating_scale" not in data:  # A run of the first release.
            return "split at the default threshold"
        threshold = sum(data["rating_scale"]) / 2 if data["rating_scale"] else 5
    return f"as high if above {threshold:g} and else as low"


def _rejection(comparison: Comparison) -> Iterator[str]:
    info = comparison.info
    if isinstance(reject := info["paradigm"].get("reject"), int | float):
        own = (row for row in info["dropped"] if row["dataset"] == comparison.dataset)
        n = sum(row["n"] for row in own if row["reason"].startswith("rejected"))
        yield f"Epochs that spanned more than {reject:g} µV were rejected ({n:,} in all)."
    if info["paradigm"].get("average"):
        yield "In each session, equal numbers of each class's epochs were averaged."


def _scored(comparison: Comparison) -> Iterator[str]:
    """Count the epochs that enter the score, each once however often it was tested."""
    epochs = max((entry.predictions.epochs for entry in comparison.entries), key=lambda e: len(e.y))
    trial = ["subject", "session", "trial"]
    scored = epochs.table[epochs.scorer.panels.scored]
    scored = scored[~scored.duplicated([*trial, "run", "onset"])]
    if scored.empty:
        yield "No epoch could be scored."
        return
    n_trials = len(scored.drop_duplicates(trial))
    counts = scored["label"].astype(str).value_counts().sort_index()
    if comparison.of_ratings:
        which = ""
    elif len(counts) > _MOST_CLASSES:
        which = f", in {len(counts)} classes of {counts.min():,} to {counts.max():,} epochs"
    else:
        which = ": " + joined(f"{count:,} of “{label}”" for label, count in counts.items())
    noun = "average" if comparison.info["paradigm"].get("average") else "epoch"
    source = f" from {counted(n_trials, 'trial')}" if n_trials < len(scored) else ""
    yield f"The scores rest on {counted(len(scored), noun)}{source}{which}."
    made = sum(comparison.info["datasets"][comparison.dataset]["epochs"].values())
    if made > len(scored):
        yield f"A further {made - len(scored):,} did not enter the scores."


def _pipelines(comparison: Comparison) -> Iterator[str]:
    tried, scored = comparison.info["pipelines"], {entry.name for entry in comparison.entries}
    pipelines = {name: steps for name, steps in tried.items() if name in scored}
    chains = [f"{describe(steps)} (“{name}”)" for name, steps in pipelines.items()]
    if len(chains) == 1:
        yield f"The pipeline was {chains[0]}."
    else:
        yield f"We compared {len(chains)} pipelines: {'; '.join(chains[:-1])}; and {chains[-1]}."
    if failed := [f"“{name}”" for name in tried if name not in scored]:
        yield f"We also tried {joined(failed)}, which could not be fitted."
    if any(s["class"] == "GroupedSearch" for steps in pipelines.values() for s in steps.values()):
        yield "Tuning used inner folds of the training data, grouped as the outer folds were."


def _protocol(comparison: Comparison) -> Iterator[str]:
    protocol = comparison.info["evaluation"]
    split, folds, unit = protocol["split"], protocol["folds"], protocol["unit"]
    where = _WHERE[protocol["name"]]
    if split == "within-trial":
        yield (
            f"Scores were obtained {where}, holding out {folds or 5} consecutive parts of each "
            "trial in turn. This weaker split trains and tests on the same trials."
        )
    elif split == "stratified" and unit != "trial" and not folds:
        yield f"Scores were obtained {where}, leaving one {unit} out at a time."
    else:
        how = _SPLITS.get(split, "a custom split") if isinstance(split, str) else "a custom split"
        sizes = [counted(folds, "fold")] if folds else []
        if not folds and unit == "trial" and split in ("stratified", "chronological"):
            sizes.append("up to 5 folds")
        if size := protocol["test_size"]:
            sizes.append(f"testing on {counted(int(size), unit) if size >= 1 else f'{size:.0%}'}")
        how += f" ({', '.join(sizes)})" if sizes else ""
        yield f"Scores were obtained {where} by {how}, holding out whole {unit}s."
    if comparison.info["purged"]:
        yield "Training epochs that shared samples with a test epoch were dropped."
    if protocol.get("stimuli") == "new":
        yield "No stimulus was both trained and tested on."
    if comparison.info.get("levelled") and split != "balanced-holdout":
        yield (
            "Test folds differed in their classes, so training sets were cut at random to the same "
            "number of epochs of each class in every fold."
        )
    if isinstance(seconds := protocol["calibration"], int | float):
        yield f"The first {seconds:g} s of each subject were not scored."


def _marks(comparison: Comparison) -> Iterator[str]:
    """Say which steps saw test data, and what else a reader must know of the scores."""
    fitting, limits = [], []
    for mark, names in comparison.marked.items():
        whom = "" if len(names) == len(comparison.entries) else joined(f"“{n}”" for n in names)
        clause = meaning(mark) or f"the result is marked “{mark}”"
        if concerns_fitting(mark):
            fitting.append(f"In {whom or 'every pipeline'}, {clause}.")
        elif mark != "weaker split: within-trial":
            limits.append(f"A limitation{f' for {whom}' * bool(whom)} is that {clause}.")
    yield from fitting
    yield f"Every {'other ' * bool(fitting)}fitted step saw training data only."
    yield from limits


def _statistics(comparison: Comparison) -> Iterator[str]:
    best, metric = comparison.leader, metric_name(comparison.metric)
    metric += f" for “{comparison.positive}”" if comparison.positive else ""
    epochs = best.predictions.epochs
    if comparison.of_ratings:
        yield (
            f"We report {metric} between the trials' ratings and their mean predictions, both "
            "centred within each test fold, averaged over subjects."
        )
    elif epochs.scorer.panels.span(epochs.subject).any():
        yield (
            f"Not every subject had every class, so we report {metric} over all subjects together, "
            "each weighing alike."
        )
    else:
        has_sessions = epochs.session.max() > epochs.subject.max()
        levels = ["sessions"] * bool(has_sessions) + ["subjects"] * bool(epochs.subject.any())
        yield f"We report {metric}{', averaged over ' * bool(levels)}{' and then '.join(levels)}."
    if best.verdict.word == "untestable" or not comparison.tests:
        return
    first, *others = map(_test, comparison.tests)
    yield f"Each pipeline was tested against chance by {first}."
    if others:
        yield (
            "Since stimuli recur, a score that was not confounded also had to pass "
            f"{joined(others)}; the largest p-value and the widest interval count."
        )
    if sum(entry.whole for entry in comparison.entries) > 1:
        yield (
            "The p-values are one-sided, corrected by Holm's method for the number of pipelines, "
            "and at least doubled."
        )
    else:
        yield "The p-value is one-sided, and doubled."
    if comparison.pairs:
        yield "Pipelines were compared by two-sided paired t-tests, with Holm's correction."


def _test(found: Estimate) -> str:
    is_shuffled = found.unit in ("trials", "blocks")
    how = "shuffling its predictions among" if is_shuffled else "a t-test over"
    widened = " (with the variance doubled, because folds share training data)" * found.is_widened
    return f"{how} {found.n:,} {found.unit}{widened}"

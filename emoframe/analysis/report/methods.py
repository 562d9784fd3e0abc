"""The report's methods paragraph."""

from collections.abc import Iterator, Mapping
from itertools import starmap
from typing import Any

from emoframe.analysis.formatting import counted, joined, metric_name
from emoframe.analysis.report.cleaning import cleanings
from emoframe.analysis.report.comparison import Comparison
from emoframe.evaluations.run_info import DatasetInfo

_HELD_OUT = {
    "within-session": "within each session, holding out whole trials",
    "within-subject": "within each subject, holding out whole trials",
    "pooled": "on all subjects together, holding out whole trials",
    "cross-session": "within each subject, holding out whole sessions",
    "cross-subject": "across subjects, holding out whole subjects",
    "cross-dataset": "across datasets, holding out whole datasets",
}
_SPLITS = {
    "chronological": "consecutive blocks in turn",
    "chronological-holdout": "the last part in time",
    "repeated-holdout": "repeated random hold-out",
    "balanced-holdout": "repeated random hold-out with the classes cut to equal numbers",
    "rotating-holdout": "rotating hold-out",
}
_TESTS = {
    "subjects": "a t-test over",
    "stimuli": "a t-test over",
    "trials": "shuffling its predictions among",
    "blocks": "shuffling its predictions among",
}


def methods(comparison: Comparison, version: str) -> str:
    """Describe the data, the protocol and the statistics, for a paper."""
    info = comparison.info
    return " ".join(
        [
            *_data(comparison),
            *_cleaning(comparison),
            *_epochs(info["paradigm"], info["datasets"][comparison.dataset]),
            *_pipelines(comparison),
            *_protocol(comparison),
            *_statistics(comparison),
            f"The analysis used emoframe {version}, with seed {info['seed']}.",
        ]
    )


def _data(comparison: Comparison) -> Iterator[str]:
    data = comparison.info["datasets"][comparison.dataset]
    if comparison.info["paradigm"].get("are_features"):
        who = counted(len(data["subjects"]), "subject")
        yield f"We analysed {counted(len(data['ch_names']), 'feature')} of each epoch of {who}."
        return
    source = f" (doi:{data['doi']})" if data["doi"] else ""
    yield (
        f"We analysed {'simulated ' if data['simulated'] else ''}EEG of "
        f"{counted(len(data['subjects']), 'subject')} from the dataset “{comparison.dataset}”"
        f"{source}: {counted(data['recordings'], 'recording')}, "
        f"{counted(len(data['ch_names']), 'channel')}, analysed at {data['sfreq']:g} Hz."
    )
    if (scored := max(len(entry.subjects) for entry in comparison.entries)) < len(data["subjects"]):
        yield f"Of these subjects, {scored} could be scored."


def _cleaning(comparison: Comparison) -> Iterator[str]:
    if comparison.info["paradigm"].get("find_bads"):
        yield "Channels that were flat or noisy in a recording were taken as bad."
    for one in cleanings(comparison.info, comparison.dataset):
        yield f"In {counted(one.n_recordings, 'recording')}, {one.action} ({one.n:,} in all)."


def _epochs(paradigm: Mapping[str, Any], data: DatasetInfo) -> Iterator[str]:
    if steps := paradigm.get("preprocess"):
        names = (step["name"] if isinstance(step, Mapping) else str(step) for step in steps)
        yield f"The recordings were preprocessed with {joined(names)}."
    low, high = paradigm.get("fmin"), paradigm.get("fmax")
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
        yield f"{part} trial was cut into windows of {length:g} s every {step:g} s."
    elif paradigm.get("tmax") is not None:
        yield f"Epochs ran from {paradigm['tmin']:g} to {paradigm['tmax']:g} s after each event."
        if isinstance(baseline := paradigm.get("baseline"), list | tuple) and None not in baseline:
            yield f"The mean from {baseline[0]:g} to {baseline[1]:g} s was subtracted."
    if (target := paradigm.get("focus") or paradigm.get("target")) and "baseline_mode" in paradigm:
        target = target if isinstance(target, str) else target[0]
        rated = "valence and arousal" if target == "quadrants" else target
        cut = "the middle of the scale" if paradigm["threshold"] is None else paradigm["threshold"]
        neutral = "" if paradigm["neutral"] is None else ", leaving out neutral trials"
        cut = "each subject's median" if cut == "median" else cut
        if paradigm.get("task") == "regression":
            yield f"Each trial's {rated} rating was predicted as a number{neutral}."
        else:
            yield f"Trials were labelled by their {rated} ratings, split at {cut}{neutral}."
        if paradigm["baseline"]:
            yield f"Each trial was corrected by its own baseline ({paradigm['baseline_mode']})."
    if isinstance(reject := paradigm.get("reject"), int | float):
        yield f"Epochs that spanned more than {reject:g} µV were rejected."
    if paradigm.get("average"):
        yield "The epochs of each class in a session were averaged."
    classes = (f"{count:,} of “{label}”" for label, count in data["epochs"].items())
    which = "" if paradigm.get("task") == "regression" else f": {joined(classes)}"
    yield f"This gave {counted(sum(data['epochs'].values()), 'epoch')}{which}."


def _pipelines(comparison: Comparison) -> Iterator[str]:
    pipelines = comparison.info["pipelines"]
    chains = [
        f"{name} ({', '.join(filter(None, starmap(_step, steps.items())))})"
        for name, steps in pipelines.items()
    ]
    yield f"We {'compared' if len(chains) > 1 else 'evaluated'} {joined(chains)}."
    if any(s["class"] == "GroupedSearch" for steps in pipelines.values() for s in steps.values()):
        yield "Hyperparameters were searched in inner folds, grouped as the outer ones were."


def _step(label: str, parameters: Mapping[str, Any]) -> str:
    if parameters["class"] in ("Union", "UnionStage"):
        chains = (" then ".join(name for name, _ in part) for part in parameters["parts"] if part)
        return f"[{' beside '.join(chains)}]"
    if parameters["class"] == "Float32":
        return ""
    if parameters["class"] != "GroupedSearch":
        name = parameters["class"] if label == "step" else label.removeprefix("step.")
        return f"{name}: {model}" if isinstance(model := parameters.get("model"), str) else name
    grid = parameters["param_grid"]
    keys = dict.fromkeys(
        key for part in (grid if isinstance(grid, list) else [grid]) for key in part
    )
    return f"a search over {joined(key.replace('__', ' ') for key in keys or ['one setting'])}"


def _protocol(comparison: Comparison) -> Iterator[str]:
    protocol = comparison.info["evaluation"]
    split, folds, unit = protocol["split"], protocol["folds"], protocol["unit"]
    if split == "within-trial":
        where = _HELD_OUT[protocol["name"]].partition(",")[0]
        yield (
            f"Scores were obtained {where}, holding out {folds or 5} consecutive parts of each "
            "trial in turn. This weaker split trains and tests on the same trials."
        )
    else:
        usual = "stratified" if unit == "trial" or folds else f"one {unit} at a time"
        how = [usual if split == "stratified" else _SPLITS.get(split, str(split))]
        if folds:
            how.append(counted(folds, "fold"))
        elif unit == "trial" and split in ("stratified", "chronological"):
            how.append("up to 5 folds")
        if size := protocol["test_size"]:
            how.append(f"testing on {counted(int(size), unit) if size >= 1 else f'{size:.0%}'}")
        yield f"Scores were obtained {_HELD_OUT[protocol['name']]} ({', '.join(how)})."
    if comparison.info["purged"]:
        yield "Training epochs that shared samples with a test epoch were dropped."
    if protocol.get("stimuli") == "new":
        yield "No stimulus was both trained and tested on."
    if comparison.info.get("levelled") and split != "balanced-holdout":
        yield (
            "Test folds differed in their classes, so training sets were cut at random to the same "
            "number of epochs of each class in every fold."
        )
    marks: dict[str, list[str]] = {}
    for entry in comparison.entries:
        for mark in entry.marks:
            if mark not in ("simulated", "weaker split: within-trial"):
                marks.setdefault(mark, []).append(entry.name)
    for mark, names in marks.items():
        yield f"The results of {joined(names)} are marked “{mark}”."
    if isinstance(seconds := protocol["calibration"], int | float):
        yield f"The first {seconds:g} s of each subject were not scored."
    yield f"Every {'other ' if marks else ''}fitted step saw training data only."


def _statistics(comparison: Comparison) -> Iterator[str]:
    best, metric = comparison.leader, metric_name(comparison.metric)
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
        yield f"We report {metric}, averaged over sessions and then subjects."
    if (found := best.verdict).word == "untestable":
        return
    yield (
        f"Each pipeline was tested against chance by {_TESTS[found.unit]} {found.n:,} {found.unit}"
        f"{', with the variance doubled because folds share training data' * found.is_widened}. "
        "One-sided p-values were corrected by Holm's method, and at least doubled."
    )
    if comparison.pairs:
        yield "All pairs were compared by two-sided paired t-tests, with Holm's correction."

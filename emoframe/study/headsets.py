"""Which headset is enough? A study's scores by device and by the number of channels."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import pandas as pd
from matplotlib.figure import Figure

from emoframe.analysis.importance.exchange import Exchange
from emoframe.analysis.importance.parts import Partition
from emoframe.analysis.score_plots import LEGEND, count_axis, dodge, draw_scores, score_label
from emoframe.errors import EmoframeError
from emoframe.evaluations import Results
from emoframe.formatting import counted, metric_name, with_interval
from emoframe.registry import get_registry
from emoframe.study.channel_sets import ChannelScores, ChannelSet, score_channel_sets
from emoframe.study.derived import DerivedStudy
from emoframe.study.importance import MAX_EPOCHS, add_importance
from emoframe.study.schema import Study
from emoframe.study.workspace import Workspace


@dataclass(kw_only=True)
class Headsets(DerivedStudy):
    """Score a study's pipelines on each headset's channels, and on the best few channels.

    Parameters
    ----------
    study, dataset, paradigm, pipelines, evaluation, seed, settings : optional
        A study file, and changes to it.
    devices : list of str, optional
        By default, every registered device.
    counts : list of int, optional
        Numbers of best channels. By default 2, 4, 8 and so on, below the data's own.
    ranking : {"anova", "pipeline"}
        Rank channels by ANOVA F, or by what each pipeline relies on, which takes longer.
    importance : bool
        Also map the importance of each channel to each pipeline that is above chance.
    margin : float
        A headset is enough if it is above chance, and no further than this below all channels.
    """

    simulation: ClassVar[Mapping[str, Any]] = {
        "dataset": {"name": "simulated", "device": "emotiv-flex", "effect_channel": "P7"},
        "paradigm": {"name": "windows", "length": 2, "step": 2, "fmin": 1, "fmax": 45},
        "pipelines": ["bandpower-lr"],
        "evaluation": "cross-subject",
    }

    devices: list[str] | None = None
    counts: list[int] | None = None
    ranking: Literal["anova", "pipeline"] = "anova"
    importance: bool = False
    margin: float = 0.05

    def run(self, workspace: Workspace) -> None:
        """Evaluate every set of channels, and add the tables and figures."""
        study, devices = self._study(), self._devices()
        if any(count < 1 for count in self.counts or ()):
            raise EmoframeError(f"counts must be at least 1; got {self.counts}.")
        if not self.margin >= 0:
            raise EmoframeError(f"margin must be 0 or more; got {self.margin}.")
        whole = workspace.evaluate("all channels", study)
        if whole.scores.empty:
            return
        ch_names = next(iter(whole.info["datasets"].values()))["ch_names"]
        counts = self._counts(len(ch_names), whole)
        sets = [ChannelSet.of_device(name, ch_names) for name in devices]
        headsets = score_channel_sets(workspace, "headsets", study, sets)
        best = score_channel_sets(
            workspace,
            "best channels",
            study,
            [ChannelSet.best(count) for count in counts],
            rank_by_pipeline=self.ranking == "pipeline",
        )
        by_device, by_count = (one.with_all_channels(whole).table for one in (headsets, best))
        workspace.add_table(
            "headsets",
            by_device,
            "Score and verdict on each headset's channels. Those that the data lacks are "
            "listed as missing, and nothing stands in for them.",
            title="Score by headset",
        )
        workspace.add_table(
            "electrodes",
            by_count,
            "Score on the channels that rank best in each training set.",
            title="Score by number of electrodes",
        )
        workspace.add_figure(
            "headsets",
            _figure(by_device, by_count, whole.info["evaluation"]["metric"]),
            "Score by headset, with how many of its channels the data has, and by number of "
            f"channels. {LEGEND}",
            title="Which headset is enough?",
        )
        workspace.set_headline(*_headline(by_device, self.margin))
        if not best.folds.empty:
            workspace.add_table(
                "channel-ranking",
                _mean_ranks(best),
                "Each channel's rank in the training sets. Every fold was scored on its own "
                "ranking, not on this mean.",
                title="The channels that rank best",
            )
        if self.importance:
            exchange = Exchange(Partition("channel"), max_epochs=MAX_EPOCHS, seed=study.seed)
            add_importance(workspace, "all channels", exchange, "importance")

    def _study(self) -> Study:
        study = self.benchmark()
        if len(study.datasets or ()) > 1 and study.evaluation.name != "cross-dataset":
            raise EmoframeError(
                "Each dataset has its own channels, so headsets takes one at a time. Name it with "
                "`dataset`."
            )
        return study

    def _devices(self) -> list[str]:
        registry = get_registry()
        names = [e.item.name for e in registry.entries("device")]
        headsets = [name for name in names if not name.startswith("brainflow-")]
        names = headsets if self.devices is None else self.devices
        return [registry.device(name).name for name in dict.fromkeys(names)]

    def _counts(self, n_channels: int, whole: Results) -> list[int]:
        if self.counts is None:
            return [2**k for k in range(1, n_channels.bit_length()) if 2**k < n_channels]
        whole.info["warnings"] += [
            f"The data has {n_channels} channels, so the best {count} are not scored."
            for count in self.counts
            if count > n_channels
        ]
        return sorted({count for count in self.counts if count <= n_channels})


def _mean_ranks(best: ChannelScores) -> pd.DataFrame:
    folds = best.folds.drop_duplicates(["dataset", "subject", "session", "pipeline", "fold"])
    ranks = pd.DataFrame(
        (fold["pipeline"], channel, rank)
        for fold in folds.to_dict("records")
        for rank, channel in enumerate(
            json.loads(fold["details"])["best-channels.rank"]["ranking"], start=1
        )
    ).set_axis(["pipeline", "channel", "rank"], axis=1)
    table = ranks.groupby(["pipeline", "channel"])["rank"].agg(
        mean_rank="mean", best_rank="min", worst_rank="max"
    )
    return table.reset_index().sort_values(["pipeline", "mean_rank"], ignore_index=True)


def _figure(by_device: pd.DataFrame, by_count: pd.DataFrame, metric: str) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    scored = by_device.dropna(subset="score").sort_values("n_channels", kind="stable")
    total = scored["n_channels"] + scored["n_missing"]
    ticks = [
        f"{name} ({n} of {of})"
        for name, n, of in zip(scored["set"], scored["n_channels"], total, strict=True)
    ]
    places = {tick: place for place, tick in enumerate(dict.fromkeys(ticks))}
    scored = scored.assign(place=[places[tick] for tick in ticks])
    curves = by_count.dropna(subset="score").groupby(["pipeline", "dataset"], sort=False)
    for index, ((name, dataset), curve) in enumerate(curves):
        own = scored[(scored["pipeline"] == name) & (scored["dataset"] == dataset)]
        label = f"{name}, {dataset}" if scored["dataset"].nunique() > 1 else name
        shift = dodge(index, len(curves))
        draw_scores(left, own["place"] + 0.5 * shift, own, f"C{index}")
        draw_scores(right, curve["n_channels"] * 1.2**shift, curve, f"C{index}", label, line=True)
    left.set_xticks(range(len(places)), list(places), rotation=35, ha="right")
    left.set_ylabel(score_label(metric))
    count_axis(right, by_count["n_channels"], "Best channels")
    right.legend(frameon=False)
    return figure


def _headline(by_device: pd.DataFrame, margin: float) -> tuple[str, str]:
    """Name the headset with the fewest channels that is enough, or say why there is none."""
    scored = by_device.dropna(subset="score")
    if scored.empty:
        return "No set of channels has a score.", ""
    scored = scored.assign(is_found=scored["verdict"] == "above-chance")
    # A headset must do on every dataset, so its worst speaks for it.
    worst = scored.sort_values(["is_found", "score"]).drop_duplicates(["set", "pipeline"])
    ranked = worst.sort_values(["is_found", "score"], ascending=False)
    whole, devices = ranked[ranked["set"] == "all"].iloc[0], ranked[ranked["set"] != "all"]
    found = devices[devices["is_found"]]
    enough = found[found["score"] >= whole["score"] - margin - 1e-9]
    everything = f"all {counted(whole['n_channels'], 'channel')}"
    evidence = (
        f"On {everything}, the score ({metric_name(whole['metric'])}) of {whole['pipeline']} is "
        f"{with_interval(whole)}, {whole['verdict']}; chance is {whole['chance']:.2f}."
    )
    if devices.empty:
        return "No headset could be scored on this data.", evidence
    best = devices.iloc[0]
    if len(enough):
        best = enough.iloc[(enough["n_channels"] + enough["n_missing"]).argmin()]
        answer = (
            f"{best['set']} is enough: it is the smallest headset that is above chance and scores "
            f"no more than {margin:g} below {everything}."
        )
    elif len(found):
        answer = (
            f"No headset is enough: {best['set']} does best, and is above chance, but scores "
            f"{whole['score'] - best['score']:.2f} below {everything}."
        )
    elif len(confounded := ranked[ranked["verdict"] == "confounded"]) and not whole["is_found"]:
        marks = confounded["marks"].iloc[0]
        answer = f"No headset can be chosen: the design could explain the scores (marks: {marks})."
    elif (ranked["verdict"] == "untestable").all():
        answer = "No headset can be chosen: there is too little data to tell a score from chance."
    elif whole["is_found"]:
        answer = f"No headset is shown to be enough: none is above chance, as {everything} are."
    else:
        answer = f"No headset is above chance, and neither are {everything} together."
    evidence += (
        f" On {best['n_channels']} of the {best['n_channels'] + best['n_missing']} channels of "
        f"{best['set']}, that of {best['pipeline']} is {with_interval(best)}, {best['verdict']}."
    )
    if len(found):
        evidence += " The gap is not tested, and the best of many is optimistic: confirm it."
    return answer, evidence

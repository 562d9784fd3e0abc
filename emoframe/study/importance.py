"""Which bands and channels matter? The importance of each to a study's pipelines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import mne
import pandas as pd

from emoframe.analysis.importance import importance_figure
from emoframe.analysis.importance.by_permutation import summarise
from emoframe.analysis.importance.exchange import Exchange
from emoframe.analysis.importance.parts import By, Partition, part_names
from emoframe.analysis.importance.plots import DRAWN
from emoframe.errors import EmoframeError
from emoframe.evaluations.results.results import stack
from emoframe.formatting import metric_name, p_value, with_interval
from emoframe.scoring.statistics import ALPHA
from emoframe.study.derived import DerivedStudy
from emoframe.study.workspace import Workspace

MAX_EPOCHS = 200

_PARTS = {
    "band": "a band of all channels",
    "band-channel": "a band of one channel",
    "channel": "a channel",
    "time": "a stretch of time",
}


@dataclass(kw_only=True)
class Importance(DerivedStudy):
    """Run a study, and map what each of its pipelines that is above chance relies on.

    Parameters
    ----------
    study, dataset, paradigm, pipelines, evaluation, seed, settings : optional
        A study file, and changes to it.
    by : str or list of str
        Any of ``"band"``, ``"band-channel"``, ``"channel"`` and ``"time"``.
    bands, width, n_repeats, max_epochs
        See :func:`emoframe.analysis.importance.importance`.
    """

    simulation: ClassVar[Mapping[str, Any]] = {
        "dataset": {"name": "simulated", "n_subjects": 8, "effect": 2, "effect_channel": "O1"},
        "paradigm": {"name": "windows", "length": 2, "step": 2, "fmin": 1, "fmax": 45},
        "pipelines": ["bandpower-lr"],
        "evaluation": "cross-subject",
    }

    by: By | list[By] = field(default_factory=lambda: ["band", "band-channel"])
    bands: dict[str, tuple[float, float]] | None = None
    width: float = 0.05
    n_repeats: int = 3
    max_epochs: int | None = MAX_EPOCHS

    def run(self, workspace: Workspace) -> None:
        """Evaluate the study, and add the tables and figures."""
        study = self.benchmark()
        kinds = [self.by] if isinstance(self.by, str) else list(dict.fromkeys(self.by))
        if not kinds:
            raise EmoframeError("by is empty; name band, band-channel, channel or time.")
        options = self.n_repeats, self.max_epochs, study.seed
        exchanges = [Exchange(Partition(by, self.width, self.bands), *options) for by in kinds]
        summary = workspace.evaluate("scores", study).summary()
        if summary.empty:
            return
        tables = [
            add_importance(workspace, "scores", exchange, f"importance-{exchange.partition.by}")
            for exchange in exchanges
        ]
        workspace.set_headline(*_headline(summary, tables))


def add_importance(workspace: Workspace, part: str, exchange: Exchange, name: str) -> pd.DataFrame:
    """Add a table and figures for a part's pipelines that are above chance; say why others lack."""
    summary = workspace.parts[part].summary()
    summary["title"] = summary["pipeline"]
    if summary["dataset"].nunique() > 1:
        summary["title"] += " on " + summary["dataset"]
    for row in summary[~summary["verdict"].isin(DRAWN)].to_dict("records"):
        workspace.left_out[f"The importance of {row['title']}"] = (
            f"Its verdict is {row['verdict']}, with a score of {with_interval(row)} where chance "
            f"is {row['chance']:.2f}, so what it relies on may be noise."
        )
    if (drawn := summary[summary["verdict"].isin(DRAWN)]).empty:
        return pd.DataFrame()
    tables = {}
    with mne.use_log_level("error"):
        benchmark = workspace.evaluation(part)._prepare(
            workspace.studies[part].pipelines, workspace.runtime
        )
        for pipeline, rows in drawn.groupby("pipeline", sort=False):
            rises = exchange.rises(benchmark, str(pipeline))
            for dataset, row in rows.groupby("dataset", sort=False):
                table = summarise([one for one in rises if one.dataset == dataset], row)
                table.insert(0, "pipeline", pipeline)
                tables[row["title"].item()] = table.assign(dataset=dataset)
    joined = stack(list(tables.values()))
    caption = (
        f"Rise in {joined['measure'][0]} when {_PARTS[exchange.partition.by]} is exchanged among "
        "held-out epochs. It shows what the model uses, not where the source lies."
    )
    heading = f"Importance by {exchange.partition.by.replace('-', ' and ')}"
    legend = " A ring or a filled bar marks a sizeable rise with a corrected p of at most 0.05."
    for number, (title, table) in enumerate(tables.items(), start=1):
        workspace.add_figure(
            name if number == 1 else f"{name}-{number}",
            importance_figure(table, title),
            f"{caption}{legend * ('time' not in table)}",
            title=f"{heading}: {title}",
        )
    workspace.add_table(name, joined, caption, title=f"{heading}, in numbers")
    return joined


def _headline(summary: pd.DataFrame, tables: Sequence[pd.DataFrame]) -> tuple[str, str]:
    ranked = summary.sort_values("score", ascending=False, kind="stable")
    best = pd.concat([*(ranked[ranked["verdict"] == word] for word in DRAWN), ranked]).iloc[0]
    name = best["pipeline"]
    score = (
        f"The score ({metric_name(best['metric'])}) of {name} on {best['dataset']} is "
        f"{with_interval(best)}; chance is {best['chance']:.2f}."
    )
    if best["verdict"] == "untestable":
        return "Nothing is mapped: there is too little data to tell a score from chance.", score
    if best["verdict"] not in DRAWN:
        return "Nothing is mapped: no pipeline is above chance.", score
    if best["verdict"] == "confounded":
        marks = f" It is marked: {best['marks']}."
        return "These maps are confounded: they may show the design, not the class.", score + marks
    tops = []
    for table in tables:
        own = table[(table["pipeline"] == name) & (table["dataset"] == best["dataset"])]
        own = own.assign(part=part_names(own)).sort_values("importance", ascending=False)
        rivals = own["importance"][own["importance"] < own["importance"].max()]
        tops.append(own.assign(stands_out=own["low"] > rivals.max()).iloc[0])
    # The last kind asked for is the finest, by default.
    top = ([top for top in tops if top["p_value"] <= ALPHA] or tops)[-1]
    rise = (
        f" Exchanging {top['part']} raises its {top['measure']} most, by "
        f"{with_interval(top, 'importance')} over {top['tested_over']}; {p_value(top['p_value'])}."
    )
    if top["p_value"] > ALPHA:
        return f"{name} is above chance, but what it relies on most is uncertain.", score + rise
    if not top["stands_out"]:
        return f"{name} relies on {top['part']}, and perhaps as much on other parts.", score + rise
    return f"{name} relies most on {top['part']}.", score + rise

"""The paper's tables and figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emoframe.analysis.importance import plot_importance
from emoframe.evaluations import Results
from emoframe.pipelines import LabelGroup
from emoframe.steps import Layout
from emoframe.study import Workspace
from emoframe.study.channel_sets import ChannelScores

_VARIANT = ["model", "representation"]
_METRICS = ["accuracy", "recall", "specificity", "balanced_accuracy", "roc_auc"]
_MEASURES = {"xgboost": "Share of splits", "ffnn": "Rise in log loss"}
_PAPER_TABLES = {"xgboost": 2, "ffnn": 3}
_JUDGEMENT = ["score", "chance", "low", "high", "p_value", "verdict", "marks", "tested_over"]
_LEGEND = " Dotted lines are chance. A point is filled only if its verdict is above-chance."
_UNTESTED = (
    " These are means over folds that pool their subjects, and are not tested; the table verdicts "
    "judges each model."
)


def verdicts_by_depth(results: Results, tree: LabelGroup) -> pd.DataFrame:
    """Judge each ``model`` at each ``depth``, by the balanced accuracy of its label's group."""
    tested = results.predictions.drop(columns=results.predictions.filter(regex="^score_").columns)
    summaries = []
    for depth in range(1, tree.height + 1):
        coarse = {key: tested[key].map(tree.coarsen(depth)) for key in ("label", "prediction")}
        summary = replace(results, predictions=tested.assign(**coarse)).summary("balanced_accuracy")
        models = summary["pipeline"].str.removeprefix("leoni2021-")
        summaries.append(summary.assign(model=models, depth=depth))
    return pd.concat(summaries, ignore_index=True)[["model", "depth", *_JUDGEMENT]]


def add_scores(
    workspace: Workspace, nodes: pd.DataFrame, depths: pd.DataFrame, verdicts: pd.DataFrame
) -> None:
    """Add Tables 1 to 3 and Figure 7, from every fold's scores and :func:`verdicts_by_depth`."""
    workspace.add_table(
        "verdicts",
        verdicts,
        "Each model on its best representation in the paper: balanced accuracy of the group that "
        "an ERP's final label lies in, at each depth of the tree.",
    )
    # These tables hold other representations too, so whatever marks one score marks them all.
    each = (mark for cell in verdicts["marks"] for mark in cell.split("; ") if mark)
    marks = "; ".join(dict.fromkeys(each))
    nodes = _over_folds(nodes, [*_VARIANT, "unit", "node", "depth"], _METRICS).assign(marks=marks)
    depths = _over_folds(
        depths, [*_VARIANT, "unit", "depth", "n_classes"], ["accuracy", "balanced_accuracy"]
    )
    chances = verdicts[["model", "depth", "chance"]]
    depths = depths.merge(chances, "left", ["model", "depth"]).assign(marks=marks)
    rows = nodes[nodes["unit"] == "row"]
    means = rows.groupby(_VARIANT, sort=False)[_METRICS[:3]].agg(["mean", "std"])
    means.columns = [name if stat == "mean" else f"{name}_sd" for name, stat in means.columns]
    leaves = depths[depths["depth"] == depths["depth"].max()].set_index(_VARIANT)
    for unit, column in ("row", "final_label_per_row"), ("ERP", "final_label_per_erp"):
        means[column] = leaves.loc[leaves["unit"] == unit, "accuracy"]
    workspace.add_table(
        "representations",
        means.reset_index().assign(marks=marks),
        "As the paper's Table 1: mean and SD over nodes, each scored on the rows that truly lie "
        "under it. The last columns are the accuracy of the final label, for which every node on "
        "the way must be right. BC is baseline correction." + _UNTESTED,
    )
    for model, own in rows.groupby("model", sort=False):
        table = own.pivot(index="node", columns="representation", values="accuracy")
        table = table.reindex(index=own["node"].unique(), columns=own["representation"].unique())
        workspace.add_table(
            f"nodes-{model}",
            table.rename_axis(columns=None).reset_index().assign(marks=marks),
            f"As the paper's Table {_PAPER_TABLES[str(model)]}: accuracy of {model} on each "
            "node's rows." + _UNTESTED,
        )
    workspace.add_table(
        "nodes",
        nodes,
        "Every score of every node, on rows and on whole ERPs. Recall is of the first branch."
        + _UNTESTED,
    )
    workspace.add_table(
        "depths",
        depths,
        "Accuracy at each depth of the tree, where a mistake higher up counts. chance is the "
        "balanced accuracy's." + _UNTESTED,
    )
    workspace.add_figure(
        "depths",
        _depth_figure(depths),
        "As the paper's Figure 7: balanced accuracy by depth. The dotted line is chance."
        + _UNTESTED,
    )


def add_importance(workspace: Workspace, importance: pd.DataFrame, layout: Layout) -> None:
    """Add Table 4 and Figures 8 and 9. ``layout`` is that of the cut ERPs."""
    importance = _over_folds(importance, ["model", "rows", "node", "feature"], ["importance"])
    spatial, temporal = (importance[importance["rows"] == r] for r in ("spatial", "temporal"))
    spatial = spatial.assign(channel=np.array(layout.ch_names)[spatial["feature"]])
    temporal = temporal.assign(time=layout.tmin + temporal["feature"] / layout.sfreq)
    for by, table, number in ("channel", spatial, 8), ("time", temporal, 9):
        means = table.groupby(["model", by], sort=False)["importance"].mean().reset_index()
        caption = (
            f"As the paper's Figure {number}: importance by {by}, as a mean over nodes and folds. "
            "For xgboost it is the share of splits, for ffnn the rise in log loss on shuffling."
        )
        models = means.groupby("model", sort=False)
        figure = Figure(figsize=(4.8 * len(models), 3.8), layout="constrained")
        panels = figure.subplots(1, len(models), squeeze=False)[0]
        for axes, (model, own) in zip(panels, models, strict=True):
            plot_importance(axes, own, _MEASURES[str(model)])
            axes.set_title(str(model))
        workspace.add_table(f"importance-{by}", means, caption)
        workspace.add_figure(f"importance-{by}", figure, caption)
    top = [
        {"model": model, "node": node}
        | dict(zip(("first", "second", "third"), _ranked(own), strict=False))
        for (model, node), own in spatial.groupby(["model", "node"], sort=False)
    ]
    workspace.add_table(
        "top-channels",
        pd.DataFrame(top),
        "As the paper's Table 4: each node's three most important channels.",
    )


def errors_by_depth(scores: ChannelScores, pipeline: str, tree: LabelGroup) -> pd.DataFrame:
    """Return one minus the balanced accuracy at each depth for each ``set`` of channels, judged."""
    errors, judgements = {}, {}
    for depth in range(1, tree.height + 1):
        summary = scores.regrouped(tree.coarsen(depth), "balanced_accuracy")
        own = summary[summary["pipeline"] == pipeline].set_index("set")
        errors[f"error_depth_{depth}"] = 1 - own["score"]
        judgements[f"chance_error_{depth}"] = 1 - own["chance"]
        judgements[f"verdict_{depth}"] = own["verdict"]
    return pd.DataFrame(errors | judgements).reset_index()


def add_channel_sets(
    workspace: Workspace, electrodes: pd.DataFrame, headsets: pd.DataFrame
) -> None:
    """Add Figures 10 and 11 with their tables, which hold :func:`errors_by_depth`."""
    scored = electrodes.dropna(subset="score")
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    for depth, column in enumerate(scored.filter(like="error_depth_"), start=1):
        chances, verdicts = scored[f"chance_error_{depth}"], scored[f"verdict_{depth}"]
        _draw_errors(
            axes, scored["n_channels"], scored[column], chances, verdicts, f"depth {depth}"
        )
    axes.set(xlabel="Best channels", ylabel="Balanced error per ERP", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper", frameon=False)
    caption = (
        "As the paper's Figure 10: error against the number of electrodes, which are ranked by "
        "their share of splits on each fold's training data."
    )
    workspace.add_table("electrodes", electrodes, caption)
    workspace.add_figure("electrodes", figure, caption + _LEGEND)

    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for row in headsets.dropna(subset="score").to_dict("records"):
        errors, chances, verdicts = (
            pd.Series([value for key, value in row.items() if str(key).startswith(start)])
            for start in ("error_depth_", "chance_error_", "verdict_")
        )
        label = f"{row['set']} ({row['n_channels']} of {row['n_channels'] + row['n_missing']})"
        _draw_errors(axes, errors.index.to_series() + 1, errors, chances, verdicts, label)
    axes.set(xlabel="Depth", ylabel="Balanced error per ERP", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper", frameon=False)
    caption = (
        "As the paper's Figure 11: error on each headset's channels. Those that the data lacks "
        "are missing, and nothing stands in for them."
    )
    workspace.add_table("headsets", headsets, caption)
    workspace.add_figure("headsets", figure, caption + _LEGEND)


def _draw_errors(
    axes: Axes, x: pd.Series, errors: pd.Series, chances: pd.Series, verdicts: pd.Series, label: str
) -> None:
    (line,) = axes.plot(x, errors, "o-", markerfacecolor="white", label=label)
    found = verdicts == "above-chance"
    axes.plot(x[found], errors[found], "o", color=line.get_color())
    axes.plot(x, chances, ":", color=line.get_color())


def _over_folds(table: pd.DataFrame, keys: list[str], values: list[str]) -> pd.DataFrame:
    return (
        table.astype(dict.fromkeys(values, float))
        .groupby(keys, sort=False)[values]
        .mean()
        .reset_index()
    )


def _ranked(table: pd.DataFrame) -> pd.Series:
    """List the channels that matter at all, best first."""
    return table[table["importance"] > 0].nlargest(3, "importance")["channel"]


def _depth_figure(depths: pd.DataFrame) -> Figure:
    # Each model and kind of rows, on the most processed of its representations.
    rows = depths["representation"].str.split().str[0]
    last = depths.groupby(["model", rows])["representation"].transform("last")
    shown = depths[depths["representation"] == last]
    figure = Figure(figsize=(10.5, 3.8), layout="constrained")
    titles = {"row": "Single rows", "ERP": "ERPs, by their rows' votes"}
    for axes, (unit, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        for (model, name), own in shown[shown["unit"] == unit].groupby(_VARIANT, sort=False):
            label = f"{model}, {name}" if unit == "row" else None
            axes.plot(own["depth"], own["balanced_accuracy"], "o-", label=label)
        axes.plot(own["depth"], own["chance"], ".:", color="grey")
        axes.set(title=title, xlabel="Depth", xticks=own["depth"], ylim=(0, 1.03))
    figure.axes[0].set_ylabel("Balanced accuracy")
    figure.legend(loc="outside right upper", frameon=False)
    return figure

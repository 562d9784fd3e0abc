"""The paper's tables and figures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emoframe.analysis.importance import plot_importance
from emoframe.steps import Layout
from emoframe.study import Workspace

_VARIANT = ["model", "representation"]
_METRICS = ["accuracy", "recall", "specificity", "balanced_accuracy", "roc_auc"]
_MEASURES = {"xgboost": "Share of splits", "ffnn": "Rise in log loss"}
_PAPER_TABLES = {"xgboost": 2, "ffnn": 3}
_MODELS = {"xgboost": "boosted trees", "ffnn": "networks"}
_LEGEND = " Dotted lines are chance. A point is filled only if its verdict is above-chance."
_UNTESTED = (
    " These are means over folds that pool their test ERPs, and are not tested. The verdicts by "
    "depth and by node are."
)
_LEAK = (
    " A column marked as a leak has rows of each ERP on both sides of its one split, as the "
    "paper's Table 2 probably had. It shows that ERPs can be recognised, and not that stimuli can."
)
_NOISE = (
    " The verdict is the model's on the final label; unless it is above chance, these values are "
    "noise and are not drawn. They have no interval, and a node at chance has values all the same."
)


def add_verdicts(workspace: Workspace, by_depth: pd.DataFrame, by_node: pd.DataFrame) -> None:
    """Add the tables that say which scores are findings."""
    workspace.add_table(
        "verdicts",
        by_depth,
        "Each model on its best representation in the paper: balanced accuracy of the group that "
        "an ERP's final label lies in, at each depth of the tree.",
        title="Verdicts by depth",
    )
    workspace.add_table(
        "node-verdicts",
        by_node,
        "Balanced accuracy of each node on the ERPs that truly lie under it, each labelled by its "
        "rows' votes. A p-value is corrected for the other models and representations at its "
        "node, and not for the other nodes.",
        title="Verdicts by node",
    )


def add_scores(
    workspace: Workspace,
    nodes: pd.DataFrame,
    depths: pd.DataFrame,
    verdicts: pd.DataFrame,
    leaks: pd.DataFrame | None,
) -> None:
    """Add Tables 1 to 3 and Figure 7, from every fold's scores and the verdicts by depth."""
    # These tables hold other representations too, so whatever marks one score marks them all.
    each = (mark for cell in verdicts["marks"] for mark in cell.split("; ") if mark)
    untested = {"verdict": "not tested", "marks": "; ".join(dict.fromkeys(each))}
    nodes = _over_folds(nodes, [*_VARIANT, "unit", "node", "depth"], _METRICS)
    depths = _over_folds(
        depths, [*_VARIANT, "unit", "depth", "n_classes"], ["accuracy", "balanced_accuracy"]
    )
    depths = depths.merge(verdicts[["model", "depth", "chance"]], "left", ["model", "depth"])
    rows = nodes[nodes["unit"] == "row"]
    caveat = _UNTESTED if leaks is None else _UNTESTED + _LEAK
    workspace.add_table(
        "representations",
        _by_representation(rows, depths, leaks).assign(**untested),
        "Mean and SD over nodes, each scored on the rows that truly lie under it. For the final "
        "label to be right, every node on the way must be. BC is baseline correction." + caveat,
        title="Table 1. Scores by representation",
    )
    for model in rows["model"].unique():
        workspace.add_table(
            f"nodes-{model}",
            _by_node(model, rows, leaks).assign(**untested),
            "Accuracy on each node's rows." + caveat,
            title=f"Table {_PAPER_TABLES[model]}. Accuracy of the {_MODELS[model]} at each node",
        )
    if leaks is not None:
        workspace.add_table(
            "shuffled-rows",
            _beside_leaks(rows, leaks).assign(**untested),
            "AUC on each node's rows, which unlike accuracy is 0.5 for any guess." + caveat,
            title="What shuffling the rows adds",
        )
    workspace.add_table(
        "nodes",
        nodes.assign(**untested),
        "On rows and on whole ERPs. Recall is of the first branch." + _UNTESTED,
        title="Every score of every node",
    )
    caption = "Balanced accuracy by depth. The dotted line is chance." + _UNTESTED
    title = "Figure 7. Accuracy by depth"
    workspace.add_figure("depths", _depth_figure(depths), caption, title=title)
    workspace.add_table(
        "depths",
        depths.assign(**untested),
        "A mistake higher up the tree counts too. chance is the balanced accuracy's." + _UNTESTED,
        title="The values of Figure 7",
    )


def _by_representation(
    rows: pd.DataFrame, depths: pd.DataFrame, leaks: pd.DataFrame | None
) -> pd.DataFrame:
    means = rows.groupby(_VARIANT, sort=False)[_METRICS[:3]].agg(["mean", "std"])
    means.columns = [name if stat == "mean" else f"{name}_sd" for name, stat in means.columns]
    leaves = depths[depths["depth"] == depths["depth"].max()].set_index(_VARIANT)
    for unit, column in ("row", "final_label_per_row"), ("ERP", "final_label_per_erp"):
        means[column] = leaves.loc[leaves["unit"] == unit, "accuracy"]
    if leaks is not None:
        leaked = leaks.pivot_table("accuracy", _VARIANT, "protocol", sort=False)
        means = means.join(leaked.add_prefix("accuracy, "))
    return means.reset_index()


def _by_node(model: str, rows: pd.DataFrame, leaks: pd.DataFrame | None) -> pd.DataFrame:
    own = rows[rows["model"] == model]
    if leaks is not None:
        headings = leaks["representation"] + ", " + leaks["protocol"]
        own = pd.concat([own, leaks.assign(representation=headings)[leaks["model"] == model]])
    table = own.pivot(index="node", columns="representation", values="accuracy")
    table = table.reindex(index=own["node"].unique(), columns=own["representation"].unique())
    return table.rename_axis(columns=None).reset_index()


def _beside_leaks(rows: pd.DataFrame, leaks: pd.DataFrame) -> pd.DataFrame:
    keys = [*_VARIANT, "node"]
    honest = rows[[*keys, "roc_auc"]].rename(columns={"roc_auc": "ERPs held out"})
    return honest.merge(leaks.pivot_table("roc_auc", keys, "protocol", sort=False).reset_index())


def add_importance(
    workspace: Workspace,
    importance: pd.DataFrame,
    layout: Layout,
    verdicts: pd.DataFrame,
    by_node: pd.DataFrame,
) -> None:
    """Add Table 4 and Figures 8 and 9. ``layout`` is that of the cut ERPs.

    Each model carries its verdict on the final label, and in Table 4 that at the node too.
    """
    final = verdicts.loc[
        verdicts["depth"] == verdicts["depth"].max(), ["model", "verdict", "marks"]
    ]
    importance = _over_folds(importance, [*_VARIANT, "rows", "node", "feature"], ["importance"])
    spatial, temporal = (importance[importance["rows"] == r] for r in ("spatial", "temporal"))
    spatial = spatial.assign(channel=np.array(layout.ch_names)[spatial["feature"]])
    temporal = temporal.assign(time=layout.tmin + temporal["feature"] / layout.sfreq)
    for by, table, number in ("channel", spatial, 8), ("time", temporal, 9):
        means = table.groupby(["model", by], sort=False)["importance"].mean().reset_index()
        means = means.merge(final, "left", "model")
        title = f"Figure {number}. Importance by {by}"
        caption = (
            "A mean over nodes and folds. For xgboost it is the share of splits, for ffnn the rise "
            "in log loss on shuffling." + _NOISE
        )
        models = means.groupby("model", sort=False)
        figure = Figure(figsize=(5.6 * len(models), 4.6), layout="constrained")
        panels = figure.subplots(1, len(models), squeeze=False)[0]
        for axes, (model, own) in zip(panels, models, strict=True):
            plot_importance(axes, own, _MEASURES[str(model)])
            axes.set_title(f"{_MODELS[str(model)].capitalize()} ({model})")
            if axes.images:
                _label_map(axes, own)
        workspace.add_figure(f"importance-{by}", figure, caption, title=title)
        title = f"The values of Figure {number}"
        workspace.add_table(f"importance-{by}", means, caption, title=title)
    top = [
        {"model": model, "node": node}
        | dict(zip(("first", "second", "third"), _ranked(own, 3), strict=False))
        for (model, node), own in spatial.groupby(["model", "node"], sort=False)
    ]
    judged = by_node.merge(spatial[_VARIANT].drop_duplicates())[["model", "node", "verdict"]]
    judged = judged.rename(columns={"verdict": "node verdict"})
    workspace.add_table(
        "top-channels",
        pd.DataFrame(top).merge(judged, "left").merge(final, "left", "model"),
        "The node's verdict is that of the model on spatial rows there; unless it is above chance, "
        "these channels may be noise. The last verdict is the model's on the final label.",
        title="Table 4. The three most important channels at each node",
    )


def add_channel_sets(
    workspace: Workspace, electrodes: pd.DataFrame, headsets: pd.DataFrame
) -> None:
    """Add Figures 10 and 11 with their tables, which hold the errors by depth."""
    depths = range(1, len(electrodes.filter(like="chance_error_").columns) + 1)
    errors = [f"error_depth_{depth}" for depth in depths]
    chances = [f"chance_error_{depth}" for depth in depths]
    verdicts = [f"{error} verdict" for error in errors]
    scored = electrodes.dropna(subset="score")
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    for depth, *columns in zip(depths, errors, chances, verdicts, strict=True):
        curve = [scored[column].to_numpy() for column in ("n_channels", *columns)]
        _draw_errors(axes, f"depth {depth}", *curve)
    axes.set(xlabel="Best channels", ylabel="Balanced error per ERP", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper", frameon=False)
    title = "Figure 10. Error by the number of electrodes"
    caption = "Electrodes are ranked by their share of splits on each fold's training data."
    workspace.add_figure("electrodes", figure, caption + _LEGEND, title=title)
    workspace.add_table("electrodes", electrodes, caption, title="The values of Figure 10")

    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for _, row in headsets.dropna(subset="score").iterrows():
        label = f"{row['set']} ({row['n_channels']} of {row['n_channels'] + row['n_missing']})"
        curve = [row[columns].to_numpy() for columns in (errors, chances, verdicts)]
        _draw_errors(axes, label, np.array(depths), *curve)
    axes.set(xlabel="Depth", ylabel="Balanced error per ERP", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper", frameon=False)
    title = "Figure 11. Error on each headset's channels"
    caption = "Channels that the data lacks are missing, and nothing stands in for them."
    workspace.add_figure("headsets", figure, caption + _LEGEND, title=title)
    workspace.add_table("headsets", headsets, caption, title="The values of Figure 11")


def _draw_errors(axes: Axes, label: str, *curve: np.ndarray) -> None:
    x, errors, chances, verdicts = curve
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


def _label_map(axes: Axes, table: pd.DataFrame) -> None:
    """Name the best channels under a scalp map, which on a dense cap has no room for names."""
    axes.set_xlabel(f"Highest: {', '.join(_ranked(table, 5))}\n{axes.get_xlabel()}".strip())
    names = [text for text in axes.texts if text.get_text() in set(table["channel"])]
    for name in names:
        name.set_fontsize(9)
    for dots in axes.collections:
        dots.set_visible(not names)  # An electrode's dot would blot its name.


def _ranked(table: pd.DataFrame, most: int) -> pd.Series:
    """List the channels that matter at all, best first."""
    return table[table["importance"] > 0].nlargest(most, "importance")["channel"]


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

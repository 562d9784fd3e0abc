"""Learning curves in figures and in words."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from emoframe.analysis.score_plots import count_axis, dodge, draw_scores, score_label
from emoframe.formatting import counted, joined, metric_name, with_interval
from emoframe.scoring.targets import target_of

_TRAINING = {
    "own": "their own trials",
    "others": "other people's trials",
    "both": "both",
}


def trials_figure(table: pd.DataFrame) -> Figure:
    """Draw the score against a person's own trials, with a panel for each pipeline."""
    pipelines = table.groupby("pipeline", sort=False)
    n_columns = min(len(pipelines), 3)
    n_rows = -(-len(pipelines) // n_columns)
    figure = Figure(figsize=(1.5 + 4 * n_columns, 0.5 + 3.5 * n_rows), layout="constrained")
    panels = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False)
    legend: dict[str, Artist] = {}
    for axes, (name, rows) in zip(panels.flat, pipelines, strict=False):
        for index, (training, label) in enumerate(_TRAINING.items()):
            if len(curve := rows[rows["training"] == training]):
                places = curve["trials"] * 1.2 ** dodge(index, len(_TRAINING))
                draw_scores(axes, places, curve, f"C{index}", label, line=True)
        count_axis(axes, table["trials"], f"A new person's labelled trials {_of_each(table)}")
        axes.set_title(str(name), parse_math=False)
        legend |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    for axes in panels.flat[len(pipelines) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel(score_label(table["metric"].iloc[0]))
    labels = [f"Trained on {label}" for label in legend]
    figure.legend(
        legend.values(), labels, loc="outside lower center", ncols=n_columns, frameon=False
    )
    return figure


def curve_figure(table: pd.DataFrame, key: str, label: str) -> Figure:
    """Draw each pipeline's score against the column ``key``."""
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes, pipelines = figure.subplots(), table.groupby("pipeline", sort=False)
    for index, (name, curve) in enumerate(pipelines):
        places = curve[key] * 1.12 ** dodge(index, len(pipelines))
        draw_scores(axes, places, curve, f"C{index}", str(name), line=True)
    count_axis(axes, table[key], label)
    axes.set_ylabel(score_label(table["metric"].iloc[0]))
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def curve_headline(by_trials: pd.DataFrame, by_people: pd.DataFrame) -> tuple[str, str]:
    """Say how many trials a new person must give, and give the evidence."""
    most, each = by_trials["trials"].max(), _of_each(by_trials)
    last = by_trials[by_trials["trials"] == most].sort_values("score", ascending=False)
    needs = [
        (0 if training == "others" else least, -curve["score"].iloc[-1], name, training)
        for (name, training), curve in by_trials.groupby(["pipeline", "training"])
        if (least := _above_chance_from(curve, "trials")) is not None
    ]
    name = last["pipeline"].iloc[0]
    if needs:
        least, _, name, training = min(needs)
        headline = f"{name} is above chance for a new person with none of their labels."
        if least:
            beside = ", beside the other people's" if training == "both" else ""
            given = f"{counted(least, 'labelled trial')} {each}"
            headline = f"{name} is above chance once a new person gives {given}{beside}."
    elif len(confounded := last[last["verdict"] == "confounded"]):
        name, marks = confounded[["pipeline", "marks"]].iloc[0]
        headline = f"These curves are confounded: the design could explain them (marks: {marks})."
    elif (last["verdict"] == "untestable").all():
        headline = "There are too few later trials or subjects to tell a score from chance."
    elif most:
        headline = f"No pipeline is above chance with {counted(most, 'trial')} {each}."
    else:
        headline = "No pipeline is above chance when trained on all the other people."
    own = last[last["pipeline"] == name].set_index("training")
    scores = (
        f"{with_interval(own.loc[training])} trained on {label}"
        for training, label in _TRAINING.items()
        if training in own.index
    )
    given = f"With {counted(most, 'trial')} {each}, the" if most else "The"
    evidence = (
        f"{given} score ({metric_name(own['metric'].iloc[0])}) of {name} over "
        f"{counted(own['subjects'].max(), 'subject')} is {joined(scores)}; chance is "
        f"{own['chance'].iloc[0]:.2f}."
    )
    if people := _above_chance_from(by_people[by_people["pipeline"] == name], "people"):
        evidence += f" It is above chance from {counted(people, 'other subject')} to train on."
    return headline, evidence


def _of_each(table: pd.DataFrame) -> str:
    of_ratings = target_of(table["metric"].iloc[0]).task == "regression"
    return "from each half of the ratings" if of_ratings else "of each class"


def _above_chance_from(curve: pd.DataFrame, key: str) -> int | None:
    """Return the count from which every point is above chance.

    Going down from the largest and stopping at the first miss, more points give luck no more tries.
    """
    descending = curve.sort_values(key, ascending=False)
    held = descending[key][(descending["verdict"] == "above-chance").cummin()]
    return int(held.min()) if len(held) else None

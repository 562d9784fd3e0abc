"""The study's tables, and the figures that are drawn from them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from emoframe.datasets import recordings_of
from emoframe.errors import EmoframeError, listed
from emoframe.evaluations import Results
from emoframe.study import Workspace
from emoframe_apicella2021.comparisons import TABLE_2, TABLE_3
from emoframe_apicella2021.figures import bland_altman_figure, precision_figure
from emoframe_apicella2021.reference import NORMATIVE_SCALE, SELF_SCALE, agreement, rescale

_ROWS = ["evaluation", "classifier"]
_JUDGEMENT = ["low", "high", "p_value", "verdict", "marks", "tested_over"]


def add_classes(
    workspace: Workspace, parts: Sequence[Results], *, is_searched: bool, network: str
) -> None:
    """Add the proposed method's scores, Tables 2 and 3, and the convolutional network's scores."""
    if not (parts := [results for results in parts if len(results.predictions)]):
        return
    summaries = [summarise(results) for results in parts]
    summary = pd.concat(summaries)
    metric = parts[0].info["evaluation"]["metric"].replace("_", " ")
    about = f"{metric}, with its standard deviation over subjects"
    if len(proposed := pd.concat(map(proposed_table, parts, summaries))):
        of = _positive_class(parts[0])
        caption = f"Filter bank and CSP: {about}. Precision, recall and F1 are {of}."
        caption += f" The interval, the p-value and the verdict are of the {metric}."
        workspace.add_table("proposed", proposed, caption, title="The proposed method")
        caption = f"F1, recall and precision {of}; red is chance. Verdicts are of the {metric}."
        title = "Figure 4. F1, recall and precision of the proposed method"
        workspace.add_figure("figure4", precision_figure(proposed), caption, title=title)
    tuning = "searched" if is_searched else "at their defaults, not searched"
    caption = (
        f"Scores are {about}. Classifiers are {tuning}. The table of every score has their chance "
        "levels, intervals and marks."
    )
    for name, columns, title in (
        ("table2", TABLE_2, "Table 2. Asymmetry features, after ICA"),
        ("table3", TABLE_3, "Table 3. Features that use no prior knowledge"),
    ):
        if len(table := comparison_table(summary, columns)):
            workspace.add_table(name, table, caption, title=title)
    if (summary["classifier"] == "cnn").any():
        beside = summary[summary["features"].isin(["proposed", "samples"])]
        caption = f"cnn is {network} on the windows' samples, which the paper did not try: {about}."
        title = "A convolutional network beside the proposed method"
        workspace.add_table("cnn", beside, caption, title=title)
    caption = f"Every pipeline's {metric}, and its verdict."
    workspace.add_table("verdicts", summary, caption, title="Every score of the classes")


def add_ratings(workspace: Workspace, parts: Sequence[Results]) -> None:
    """Add the scores of the pipelines that predict the rating as a number."""
    if not (parts := [results for results in parts if len(results.predictions)]):
        return
    table = pd.concat(summarise(results, "mae", "mae_of_mean") for results in parts)
    caption = (
        "The paper did not try this. The score is Pearson's r between a subject's ratings and "
        "predictions, as a mean over subjects with its standard deviation. mae is the mean "
        "absolute error in units of the rating, and mae_of_mean that of always answering the "
        "subject's mean rating."
    )
    table = table.rename(columns={"classifier": "regressor"})
    workspace.add_table("ratings", table, caption, title="The rating as a number")


def add_reference(workspace: Workspace, dataset: Any) -> None:
    """Compare each picture's normative rating with the mean of the subjects' own."""
    tables = []
    for subject in dataset.subject_list:
        for recording in recordings_of(dataset, subject):
            tables.append(trials := recording.read().trials)
            if not {"normative", "valence"} <= set(trials):
                raise EmoframeError(
                    "It needs the columns `normative` (1-7) and `valence` (1-5) for each trial."
                )
    trials = pd.concat(tables, ignore_index=True)
    ratings = trials[["normative", "valence"]].apply(pd.to_numeric, errors="coerce").dropna()
    scale = getattr(dataset, "rating_scale", None) or SELF_SCALE
    ratings["valence"] = rescale(ratings["valence"], scale)
    # Without a column that names the pictures, their normative ratings tell them apart.
    ratings["stimulus"] = trials.get("stimulus", trials["normative"])
    pictures = ratings.groupby("stimulus", as_index=False).agg(
        normative=("normative", "mean"),
        self_assessed=("valence", "mean"),
        n_ratings=("valence", "size"),
    )
    pictures.insert(2, "normative_rescaled", rescale(pictures["normative"], NORMATIVE_SCALE))
    found = agreement(pictures["normative_rescaled"], pictures["self_assessed"])
    caption = "Normative against mean self-assessed valence of each picture, both from 1 to 5."
    about = "Each picture's normative rating, and the mean of the subjects' own."
    workspace.add_table("stimuli", pictures, about, title="The pictures' ratings")
    table = pd.DataFrame([asdict(found)])
    workspace.add_table("agreement", table, caption, title="Agreement between the two ratings")
    title = "Figure 2. Bland-Altman plot of the two ratings"
    workspace.add_figure("figure2", bland_altman_figure(pictures, found), caption, title=title)


def summarise(results: Results, *measures: str) -> pd.DataFrame:
    """Give the score and verdict of pipelines named ``<features>/<classifier>``."""
    summary = results.summary()
    summary[["features", "classifier"]] = summary["pipeline"].str.split("/", expand=True)
    return summary[["features", *_ROWS, "score", "sd", "chance", *_JUDGEMENT, *measures]]


def proposed_table(results: Results, summary: pd.DataFrame) -> pd.DataFrame:
    """Add precision, recall and F1, each with its chance level, to the proposed method's rows."""
    tested = results.predictions
    proposed = replace(results, predictions=tested[tested["pipeline"].str.startswith("proposed/")])
    table = summary[summary["features"] == "proposed"].drop(columns="features")
    names = "proposed/" + table["classifier"]
    for metric in "precision", "recall", "f1":
        found = proposed.summary(metric).set_index("pipeline")
        table[metric] = names.map(found["score"])
        table[f"{metric}_chance"] = names.map(found["chance"])
    return table


def comparison_table(summary: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """Give each set of features a column of scores, of standard deviations and of verdicts."""
    scores: dict[str, pd.Series] = {}
    verdicts: dict[str, pd.Series] = {}
    for features in columns:
        if len(own := summary[summary["features"] == features].set_index(_ROWS)):
            scores |= {features: own["score"], f"{features} sd": own["sd"]}
            verdicts[f"{features} verdict"] = own["verdict"]
    return pd.concat(scores | verdicts, axis=1).reset_index() if scores else pd.DataFrame()


def _positive_class(results: Results) -> str:
    """Say which class precision and recall are about."""
    classes = sorted(next(iter(results.info["datasets"].values()))["epochs"])
    positive = results.info["evaluation"]["positive"] or (classes[1] if len(classes) == 2 else None)
    return f"of the class {positive!r}" if positive else f"averaged over {listed(classes)}"

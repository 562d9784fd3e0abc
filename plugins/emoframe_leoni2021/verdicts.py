"""Verdicts inside the tree. Each is the summary of the run, with other predictions put in."""

from dataclasses import replace

import pandas as pd

from emoframe.evaluations import Results
from emoframe.pipelines import LabelGroup
from emoframe.study.channel_sets import ChannelScores

_JUDGEMENT = ["score", "chance", "low", "high", "p_value", "verdict", "marks", "tested_over"]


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


def verdicts_by_node(results: Results, votes: pd.DataFrame) -> pd.DataFrame:
    """Judge each ``model`` and ``representation`` at each ``node``, on the ERPs under it.

    ``votes`` has the columns of ``results.predictions``, with branches as its labels. At a node
    the variants are judged together, as the pipelines of one run are.
    """
    votes = votes.assign(pipeline=votes["model"] + ", " + votes["representation"])
    variants = votes[["pipeline", "model", "representation"]].drop_duplicates()
    # Each variant takes the marks that the run gave its model.
    models = results.scores["pipeline"].str.removeprefix("leoni2021-")
    scores = results.scores.assign(model=models).drop(columns="pipeline").merge(variants)
    summaries = [
        replace(results, scores=scores, predictions=own)
        .summary("balanced_accuracy")
        .assign(node=node)
        for node, own in votes.groupby("node", sort=False)
    ]
    return variants.merge(pd.concat(summaries))[["model", "representation", "node", *_JUDGEMENT]]


def errors_by_depth(scores: ChannelScores, pipeline: str, tree: LabelGroup) -> pd.DataFrame:
    """Return one minus the balanced accuracy at each depth for each ``set`` of channels, judged."""
    errors, judgements = {}, {}
    for depth in range(1, tree.height + 1):
        summary = scores.regrouped(tree.coarsen(depth), "balanced_accuracy")
        own = summary[summary["pipeline"] == pipeline].set_index("set")
        errors[f"error_depth_{depth}"] = 1 - own["score"]
        judgements[f"chance_error_{depth}"] = 1 - own["chance"]
        judgements[f"error_depth_{depth} verdict"] = own["verdict"]
    return pd.DataFrame(errors | judgements).reset_index()

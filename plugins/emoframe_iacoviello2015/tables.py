"""The study's tables, from the predictions and from what each split chose."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from emoframe.evaluations import Results

JUDGEMENT = ["chance", "low", "high", "p_value", "verdict", "marks", "tested_over"]
_TRIAL = ["subject", "fold", "label", "session", "trial"]


def assign_sets(predictions: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Part each split's held-out trials, class by class, into the paper's test and on-line sets.

    Adds the column ``online``, which is true for two thirds of them: 80 of 120.
    """
    trials = predictions[_TRIAL].drop_duplicates().sample(frac=1, random_state=seed)
    classes = trials.groupby(_TRIAL[:3])["trial"]
    trials["online"] = classes.cumcount() >= classes.transform("size") // 3
    return predictions.merge(trials, on=_TRIAL)


def accuracies(results: Results, predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the balanced ``accuracy`` of some of a run's predictions, judged, by pipeline."""
    summary = replace(results, predictions=predictions).summary("balanced_accuracy")
    return summary.set_index("pipeline")[["score", *JUDGEMENT]].rename(
        columns={"score": "accuracy"}
    )


def by_subject(results: Results, predictions: pd.DataFrame) -> pd.DataFrame:
    """Return :func:`accuracies` of each subject alone, by subject and pipeline.

    A subject with one class gets none: that class's recall is 1 for a constant answer.
    """
    subjects = predictions.groupby("subject", sort=False)
    table = pd.concat({name: accuracies(results, own) for name, own in subjects}, names=["subject"])
    table.loc[of_one_class(predictions), ["accuracy", "chance", "low", "high"]] = np.nan
    return table


def of_one_class(predictions: pd.DataFrame) -> list[Any]:
    """List the subjects who were tested on only one class."""
    n_classes = predictions.groupby("subject", sort=False)["label"].nunique()
    return n_classes.index[n_classes == 1].tolist()


def by_channel(scores: pd.DataFrame, channels: list[str]) -> pd.DataFrame:
    """Put :func:`by_subject`'s channels in columns, and name those that are above chance."""
    wide = scores.unstack("pipeline").loc[scores.index.unique("subject")]
    found = wide["verdict"][channels] == "above-chance"
    names = [", ".join(row.index[row]) or "none" for _, row in found.iterrows()]
    return wide["accuracy"][channels].assign(above_chance=names)


def sd_over_splits(results: Results, predictions: pd.DataFrame) -> pd.Series:
    """Return the standard deviation of one pipeline's accuracy over each subject's splits."""
    splits = predictions.groupby(["subject", "fold"], sort=False)
    found = pd.Series({key: accuracies(results, own)["accuracy"].item() for key, own in splits})
    return found.groupby(level=0).std()


def choices(
    folds: pd.DataFrame, predictions: pd.DataFrame, channels: Sequence[str]
) -> pd.DataFrame:
    """List what one pipeline, on these channels, chose for each subject's splits."""
    rows = []
    for fold in folds.itertuples():
        (search,) = json.loads(fold.details).values()
        selection = search["selection"]
        sets = [" ".join(f"f{n}" for n in sorted(block)) for block in selection["features"]]
        named = (f"{name}: {chosen}" for name, chosen in zip(channels, sets, strict=True))
        tested = predictions[predictions["fold"] == fold.fold]
        for level in ("subject", "session"):
            # A fold names its subject or session only if the evaluation splits each alone.
            if place := getattr(fold, level):
                tested = tested[tested[level].astype(str) == place]
        rows += [
            {
                "subject": subject,
                "log2_C": np.log2(search["best_params"]["svm__C"]),
                "log2_gamma": np.log2(search["best_params"]["svm__gamma"]),
                "features": sets[0] if len(sets) == 1 else "; ".join(named),
                "variance_kept": np.mean(selection["variance_kept"]),
            }
            for subject in tested["subject"].unique()
        ]
    return pd.DataFrame(rows)


def hyperparameters(chosen: pd.DataFrame) -> pd.DataFrame:
    """Return the first columns of Table 2, by subject."""
    table = chosen.groupby("subject", sort=False)[["log2_C", "log2_gamma"]]
    summary = table.agg(["mean", "std", "median"])
    return summary.set_axis([f"{a}_{b.replace('std', 'sd')}" for a, b in summary.columns], axis=1)


def selected_features(chosen: pd.DataFrame) -> pd.DataFrame:
    """Return Table 3: each subject's commonest selection, and the variance kept."""
    rows = []
    for subject, splits in chosen.groupby("subject", sort=False):
        ((features, count),) = Counter(splits["features"]).most_common(1)
        rows.append((subject, features, count / len(splits), splits["variance_kept"].mean()))
    return pd.DataFrame(rows, columns=["subject", "features", "share_of_splits", "variance_kept"])

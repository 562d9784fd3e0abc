"""The study's tables, from the predictions and from what each split chose."""

import json
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

_TRIAL = ["subject", "fold", "label", "session", "trial"]


def assign_sets(predictions: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Part each split's held-out trials, class by class, into the paper's test and on-line sets.

    Adds the column ``online``, which is true for two thirds of them: 80 of 120.
    """
    trials = predictions[_TRIAL].drop_duplicates().sample(frac=1, random_state=seed)
    classes = trials.groupby(_TRIAL[:3])["trial"]
    trials["online"] = classes.cumcount() >= classes.transform("size") // 3
    return predictions.merge(trials, on=_TRIAL)


def accuracies(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the ``accuracy`` (balanced) and ``sd`` over splits, by pipeline and subject."""
    keys = ["pipeline", "subject", "fold"]
    hits = predictions.assign(hit=predictions["label"] == predictions["prediction"])
    recalls = hits.groupby([*keys, "label"], sort=False)["hit"].mean()
    splits = recalls.groupby(keys, sort=False).mean()
    return splits.groupby(keys[:2], sort=False).agg(accuracy="mean", sd="std")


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

"""Predict each trial's valence as a number, for people whom the model has not seen."""

import matplotlib.pyplot as plt

from emoframe.study import run_study

results = run_study(
    {
        "dataset": {"name": "simulated", "n_subjects": 8, "effect": 2},
        "paradigm": {"name": "affect", "task": "regression", "target": "valence", "length": 2},
        "pipelines": ["bandpower-ridge"],
        "evaluation": "cross-subject",
    }
)
print(results.summary()[["pipeline", "metric", "score", "low", "high", "verdict"]].round(3))

# A trial's prediction is the mean over its windows.
windows = results.predictions.astype({"label": float, "prediction": float})
trials = windows.groupby(["subject", "trial"])[["label", "prediction"]].mean()

figure, axes = plt.subplots(figsize=(5, 3.6), layout="constrained")
for _, person in trials.groupby("subject"):
    axes.scatter(person["label"], person["prediction"], s=14)
axes.set(xlabel="Rated valence", ylabel="Predicted valence", title="One colour for each person")
figure.savefig("ratings.png")

"""Adapt to a new person from their own unlabelled EEG, and see who gains."""

import matplotlib.pyplot as plt

from emoframe.study import run_study

pipelines = ["tangent-lr", "tangent-recentred-lr"]
results = run_study(
    {
        "dataset": {"name": "simulated", "n_subjects": 8, "effect": 2, "variability": 0.5},
        "paradigm": {"name": "windows", "length": 2, "fmin": 1, "fmax": 45},
        "pipelines": pipelines,
        # Each person's first 40 s calibrate, and both pipelines are scored on the rest.
        "evaluation": {"name": "cross-subject", "calibration": 40},
    }
)
print(results.summary()[["pipeline", "score", "low", "high", "verdict"]].round(3))

scores = results.scores.pivot(index="pipeline", columns="subject", values="score").loc[pipelines]
figure, axes = plt.subplots(figsize=(5, 3.6), layout="constrained")
axes.plot(["Not calibrated", "Calibrated"], scores.to_numpy(), marker="o")
axes.axhline(0.5, color="grey", linestyle="--")
axes.set(ylabel="Balanced accuracy", title="One line for each person", xmargin=0.25)
figure.savefig("calibration.png")

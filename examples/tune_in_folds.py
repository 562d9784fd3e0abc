"""Tune an SVM inside each fold, so that the test people never choose its settings."""

import json

from emoframe.study import run_study

tuned = {
    "name": "tuned-svm",
    "steps": ["differential-entropy", "standard-scaler", "svm"],
    "search": {"svm__C": [0.1, 1, 10], "svm__kernel": ["linear", "rbf"]},
}
results = run_study(
    {
        "dataset": {"name": "simulated", "n_subjects": 8, "n_trials": 12},
        "paradigm": {"name": "windows", "length": 2, "fmin": 1, "fmax": 45},
        "pipelines": ["de-svm", tuned],
        "evaluation": {"name": "cross-subject", "folds": 4},
    }
)
print(results.summary()[["pipeline", "score", "low", "high", "verdict"]].round(3))

for fold in results.folds.query("pipeline == 'tuned-svm'").itertuples():
    (search,) = json.loads(fold.details).values()
    print(f"Fold {fold.fold} chose {search['best_params']}")

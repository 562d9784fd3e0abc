"""The study behind ``emoframe demo``."""

from emoframe.study.schema import Study


def demo() -> Study:
    """Make a small cross-subject benchmark of the baselines on simulated data."""
    return Study.from_mapping(
        {
            "dataset": {"name": "simulated", "n_subjects": 8, "n_trials": 24},
            "paradigm": {"name": "windows", "length": 2, "step": 1, "fmin": 1, "fmax": 45},
            "pipelines": ["dummy", "bandpower-lr", "de-svm", "tangent-lr"],
            "evaluation": "cross-subject",
        }
    )

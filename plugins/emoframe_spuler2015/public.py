"""The synchronous pipelines on two public datasets, which MOABB downloads.

Both mark correct events as well as errors. In both, MOABB calls the errors ``NonTarget``.
"""

from collections.abc import Sequence

from emoframe.study import Study


def bnci2015_013(*, subjects: Sequence[int] | None = None, seed: int = 0) -> Study:
    """Make the study of errors that a cursor makes while the subject watches."""
    return _study("BNCI2015_013", 0.2, 0.9, subjects, seed)


def erp_core_ern(*, subjects: Sequence[int] | None = None, seed: int = 0) -> Study:
    """Make the study of the subject's own wrong responses in a flanker task."""
    # The negativity that follows one's own error is over before the paper's 0.2 s.
    return _study("ErpCore2021_ERN", 0.0, 0.5, subjects, seed)


def _study(
    code: str, start: float, stop: float, subjects: Sequence[int] | None, seed: int
) -> Study:
    return Study.from_mapping(
        {
            "dataset": {"name": "moabb", "code": code, "subjects": subjects},
            "paradigm": {
                "name": "errp-sync",
                "tmax": stop,
                "errors": ["NonTarget"],
                "correct": "Target",
                "preprocess": ["average-reference"],
                "fmin": 1,
                "fmax": 45,
                "resample": 128,
            },
            "pipelines": [
                {"name": f"spuler2015-{features}", "start": start, "stop": stop}
                for features in ("temporal", "spectral", "combined")
            ],
            "evaluation": {
                "name": "within-subject",
                "split": "chronological",
                "folds": 10,
                "positive": "NonTarget",
                "unsupported": "skip",
            },
            "seed": seed,
        }
    )

import pandas as pd
import pytest

from emoframe.datasets import Simulated


class Planted(Simulated):
    """Simulated recordings whose trials or signal ``change`` alters after they are drawn."""

    def __init__(self, change, **options):
        self.change = change
        super().__init__(**options)

    def simulate(self, subject, session=0):
        contents = super().simulate(subject, session)
        self.change(contents, subject, session)
        return contents


@pytest.fixture(scope="session")
def study():
    """``study(dataset options, key=value)`` makes a small simulated study."""

    def make(data=None, change=None, **keys):
        data = {"n_subjects": 3, "n_trials": 12, "duration": 4, **(data or {})}
        return {
            "dataset": Planted(change, **data) if change else {"name": "simulated", **data},
            "paradigm": {"name": "windows", "length": 2, "step": 1},
            "pipelines": ["bandpower-lr"],
            "evaluation": "cross-subject",
        } | keys

    return make


@pytest.fixture(scope="session")
def table():
    """``table({subject: "aabb|ab"})`` makes trials, a letter each; a bar starts a recording."""

    def make(subjects, durations=None):
        rows = [
            (subject, label, f"{subject}-{run}.edf")
            for subject, text in subjects.items()
            for run, labels in enumerate(text.split("|"))
            for label in labels
        ]
        trials = pd.DataFrame(rows, columns=["subject", "label", "file"])
        return trials.assign(
            source=pd.factorize(trials["file"])[0],
            duration=trials["label"].map(durations or (lambda _: 4.0)),
            epochs=3,
        )

    return make

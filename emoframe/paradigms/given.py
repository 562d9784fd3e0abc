"""The paradigm of epochs that a user has cut already."""

import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.paradigms.affect import with_ratings
from emoframe.paradigms.base import TrialParadigm
from emoframe.scoring.targets import Task
from emoframe.signal import EpochSet, Signal


class GivenEpochs(TrialParadigm):
    """Takes the epochs of :class:`emoframe.datasets.arrays.Arrays` as they are."""

    def __init__(self, task: Task, *, are_features: bool) -> None:
        self.task, self.are_features = task, are_features
        super().__init__()

    @property
    def labels_late(self) -> bool:
        """Whether the labels are ratings."""
        return self.task == "regression"

    def label_epochs(self, epochs: pd.DataFrame) -> pd.DataFrame:
        """Read the labels as ratings."""
        return with_ratings(epochs, epochs["label"], self.task)

    def cut(self, signal: Signal, trials: pd.DataFrame) -> EpochSet:
        """Refuse: there is nothing to cut."""
        raise EmoframeError("This paradigm takes arrays, and cuts no recording.")

import numpy as np
import pandas as pd
import pytest

from emoframe.scoring.panels import Generalisation
from emoframe.scoring.targets import Classes

GENERALISATIONS = {
    "cross-subject": Generalisation("subject", ("dataset",)),
    "within-subject": Generalisation("trial", ("dataset", "subject")),
    "pooled": Generalisation("trial", ("dataset",)),
}


@pytest.fixture(scope="session")
def predictions():
    """``predictions(["aab", "ab"], ["abb", "ab"])``: each subject's labels and answers."""

    def make(labels, answers, evaluation="cross-subject", **columns):
        subject = np.repeat(np.arange(len(labels)), [len(own) for own in labels])
        table = pd.DataFrame(
            {"label": [*"".join(labels)], "prediction": [*"".join(answers)], "subject": subject}
        )
        table = table.assign(pipeline="p", session="0", run="0", trial=table.index)
        table = table.assign(onset=table.index, fold=subject).assign(**columns)
        ((_, found),) = Classes().by_pipeline(table, GENERALISATIONS[evaluation])
        return found

    return make

"""The six evaluations. They differ in what is split together, and in what is held out."""

from emoframe.evaluations.base import Evaluation


class WithinSessionEvaluation(Evaluation):
    """New trials of the same session. See :class:`Evaluation` for the parameters."""

    name, _scope, _unit = "within-session", ("dataset", "subject", "session"), "trial"


class WithinSubjectEvaluation(Evaluation):
    """New trials of the same person, all sessions together. See :class:`Evaluation`."""

    name, _scope, _unit = "within-subject", ("dataset", "subject"), "trial"


class PooledEvaluation(Evaluation):
    """New trials of known people, all subjects together. See :class:`Evaluation`."""

    name, _scope, _unit = "pooled", ("dataset",), "trial"


class CrossSessionEvaluation(Evaluation):
    """A new session of the same person. See :class:`Evaluation`."""

    name, _scope, _unit = "cross-session", ("dataset", "subject"), "session"


class CrossSubjectEvaluation(Evaluation):
    """A new person. See :class:`Evaluation`."""

    name, _scope, _unit = "cross-subject", ("dataset",), "subject"


class CrossDatasetEvaluation(Evaluation):
    """A new dataset, on the channels that all share. See :class:`Evaluation`."""

    name, _scope, _unit = "cross-dataset", (), "dataset"


EVALUATIONS = {kind.name: kind for kind in Evaluation.__subclasses__()}

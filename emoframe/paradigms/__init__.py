"""From a dataset to labelled epochs, each with its trial."""

from emoframe.paradigms.affect import Affect
from emoframe.paradigms.base import TrialParadigm
from emoframe.paradigms.erp import ERP
from emoframe.paradigms.windows import Windows

__all__ = ["ERP", "Affect", "TrialParadigm", "Windows"]

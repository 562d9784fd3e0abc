"""Map which bands and channels a decoder relies on."""

from emoframe.analysis.importance import importance, importance_figure
from emoframe.datasets import Simulated
from emoframe.evaluations import CrossSubjectEvaluation
from emoframe.paradigms import Windows

# Simulated: the classes differ in the beta band, under C4.
dataset = Simulated(n_trials=12, effect=2, band=(15, 25), effect_channel="C4")
evaluation = CrossSubjectEvaluation(paradigm=Windows(length=2), datasets=[dataset])

table = importance(evaluation, "bandpower-lr", by="band-channel")
print(table.nlargest(3, "importance")[["band", "channel", "importance", "low", "high"]].round(2))
importance_figure(table).savefig("importance.png", dpi=90)

"""Decode an evoked response from MNE Epochs, and draw the response."""

import mne

import emoframe
from emoframe.datasets import Simulated

# Simulated: faces evoke a wave under Pz, 300 ms after they appear.
experiment = Simulated(
    kind="evoked",
    classes=["house", "face"],
    channels=["Pz", "Fz", "Cz", "O1", "O2"],
    n_trials=100,
    duration=1,
    effect=2,
)
mne.set_log_level("error")
people = []
for subject in (1, 2, 3):
    recording = experiment.simulate(subject)
    raw, trials = recording.raw.filter(1, 30), recording.trials
    raw.set_annotations(mne.Annotations(trials["onset"], 0, trials["label"].tolist()))
    people.append(mne.Epochs(raw, tmin=-0.1, tmax=0.7, preload=True))

# Each Epochs is a subject, and its events are the labels.
results = emoframe.evaluate(
    people,
    trial="independent",
    pipelines=["dummy", "xdawn-lr"],
    evaluation={"name": "within-subject", "metric": "roc_auc"},
)
print(results.summary()[["pipeline", "metric", "score", "low", "high", "verdict"]].round(3))

waves = {label: [epochs[label].average() for epochs in people] for label in ("face", "house")}
(figure,) = mne.viz.plot_compare_evokeds(waves, picks="Pz", show_sensors=False, show=False)
figure.set_size_inches(6.5, 3.6)
figure.savefig("erp.png", bbox_inches="tight")

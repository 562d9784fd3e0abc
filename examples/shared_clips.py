"""Expose a decoder that recognises the clips, and knows nothing of emotion."""

import numpy as np

import emoframe

# Simulated features: 10 people see 20 clips. Each clip leaves its own pattern in everyone's EEG,
# and that pattern has nothing to do with the clip's label.
rng = np.random.default_rng(0)
subject, clip = np.divmod(np.arange(10 * 20), 20)
clip = rng.permuted(clip.reshape(10, 20), axis=1).ravel()
X = rng.normal(size=(20, 30))[clip] + rng.normal(size=(200, 30))
y = np.where(clip < 10, "pleasant", "unpleasant")

for held_out, options in {"people": {}, "people and clips": {"stimuli": "new"}}.items():
    results = emoframe.evaluate(
        X,
        y,
        subject=subject,
        trial="independent",
        stimulus=clip,
        pipelines=["lda"],
        evaluation={"name": "cross-subject", **options},
    )
    row = results.summary().iloc[0]
    print(f"New {held_out}: {row['score']:.2f}, {row['verdict']}")

"""Which of braindecode's models train a pass on 19 channels and 2 s at 128 Hz, and why not.

python benchmarks/network_models.py [MODEL ...]

Each is made with its defaults, trained on eight epochs of noise, and asked to predict. The network
is closed to it, so the table does not depend on a download.
"""

import argparse
import re
import warnings
from unittest.mock import patch

import mne
import numpy as np
from harness import print_head, print_row

from emoframe import EmoframeError
from emoframe_braindecode.estimator import Braindecode, architectures

CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
NO_DOWNLOAD = "It downloads a file when it is made, which was not tried"


def shortened(reason: str) -> str:
    """Keep the sentence that says most."""
    if NO_DOWNLOAD in reason:
        return NO_DOWNLOAD
    sentences = re.sub(r"^\w+Error: ", "", reason).rstrip(".").split(". ")
    ends_with_the_cause = reason.startswith("Einops") or reason.endswith("too small")
    return sentences[-1 if ends_with_the_cause else 0]


def obstacle(model: str) -> str:
    """Say why a model cannot be trained, or return ``""``."""
    X, y = np.random.default_rng(0).normal(size=(8, 19, 256)), np.arange(8) % 2
    network = Braindecode(model, sfreq=128, ch_names=CHANNELS.split(), random_state=0)
    try:
        network.check_input(X.shape[1:], 2)
    except EmoframeError as error:
        return shortened(str(error).partition(" Hz: ")[2])
    try:
        network.set_params(max_epochs=1, patience=None).fit(X, y).predict_proba(X)
    except Exception as error:
        return f"Found only in training: {error!r}"
    return ""


def main() -> None:
    """Print the models that cannot be trained, and then those that can."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*")
    # The `Interpolated` ones are five of these behind a change of montage.
    own = [name for name in architectures() if not name.startswith("Interpolated")]
    models, trained = parser.parse_args().models or own, []
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    print_head(["Model", "Why not"])
    with patch("socket.getaddrinfo", side_effect=OSError(NO_DOWNLOAD)):
        for model in models:
            if reason := obstacle(model):
                print_row([f"`{model}`", reason])
            else:
                trained.append(f"`{model}`")
    print(f"\n{len(trained)} of {len(models)} train: {', '.join(trained)}.")


if __name__ == "__main__":
    main()

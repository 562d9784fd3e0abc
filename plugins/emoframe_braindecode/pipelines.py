"""Five published networks. Each takes the parameters of the ``braindecode`` classifier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from emoframe import Component
from emoframe.errors import EmoframeError, listed
from emoframe.io import channel_positions
from emoframe.pipelines import DifferentialEntropy, PickChannels, mirror_pairs
from emoframe.steps import Step
from emoframe_braindecode.estimator import Braindecode


def eegnet(*, sfreq: float, ch_names: Sequence[str], **settings: Any) -> Pipeline:
    """EEGNet-8,2 of Lawhern et al. (2018), with its kernels kept at their length in seconds.

    It has a few thousand weights, whose norms are bounded, so it trains on all the data for a
    fixed number of passes.
    """
    options = {
        "kernel_length": _samples(0.5, sfreq),
        "pool1_kernel_size": _samples(1 / 32, sfreq),
        "drop_prob": 0.25,
        "final_layer_with_constraint": True,
        # The paper's 0.01 lags a hundred batches behind the weights: a small study's whole fit.
        "batch_norm_momentum": 0.1,
    }
    paper = {"model": "EEGNet", "options": options, "max_epochs": 50, "patience": None}
    return Pipeline([_network(paper, settings, sfreq, ch_names)])


def shallow_convnet(*, sfreq: float, ch_names: Sequence[str], **settings: Any) -> Pipeline:
    """The shallow ConvNet of Schirrmeister et al. (2017), at any sampling rate."""
    paper = {"model": "ShallowFBCSPNet", "options": _shallow_lengths(sfreq)}
    return Pipeline([_network(paper, settings, sfreq, ch_names)])


def tsception(*, sfreq: float, ch_names: Sequence[str], **settings: Any) -> Pipeline:
    """TSception of Ding et al. (2020), on the left electrodes and then their mirror images.

    Its hemisphere kernel takes the first half of the channels for one side of the head, so those
    on the midline or without a mirror image are not used.
    """
    if not (pairs := mirror_pairs(ch_names)):
        raise EmoframeError(
            "TSception compares the hemispheres. It needs a left and a right electrode, such as "
            f"F3 and F4, and found none among {listed(ch_names, 40)}."
        )
    channels = [left for left, _ in pairs] + [right for _, right in pairs]
    paper = {"model": "TSception", "options": {"drop_prob": 0.3}, "batch_size": 128}
    return Pipeline(
        [
            ("pick-channels", PickChannels(ch_names=ch_names, channels=channels)),
            _network(paper, settings, sfreq, channels),
        ]
    )


def dgcnn(
    *,
    sfreq: float,
    ch_names: Sequence[str],
    bands: Sequence[tuple[float, float]] | None = None,
    **settings: Any,
) -> Pipeline:
    """DGCNN of Song et al. (2018), on each channel's differential entropy in five ``bands``."""
    is_unplaced = np.isnan(channel_positions(ch_names)).any(axis=1)
    if is_unplaced.any():
        raise EmoframeError(
            "DGCNN starts its graph from the electrodes' positions, and those of "
            f"{listed(np.array(ch_names)[is_unplaced])} are not known. Give them names of the "
            "10-05 system, or leave them out with the paradigm's `channels`."
        )
    entropy = ChannelEntropy(sfreq=sfreq)
    if bands is not None:
        entropy.set_params(bands=bands)
    paper = {"model": "DGCNN", "scale": "feature"}
    return Pipeline([("differential-entropy", entropy), _network(paper, settings, sfreq, ch_names)])


def eeg_conformer(*, sfreq: float, ch_names: Sequence[str], **settings: Any) -> Pipeline:
    """EEG Conformer of Song et al. (2023), at any sampling rate."""
    options = _shallow_lengths(sfreq)
    paper = {"model": "EEGConformer", "options": options, "learning_rate": 2e-4, "batch_size": 72}
    return Pipeline([_network(paper, settings, sfreq, ch_names)])


class ChannelEntropy(DifferentialEntropy):
    """Differential entropy with a row for each channel, which is a node of a graph."""

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels, n_bands)``."""
        features = super().transform(X)
        return features.reshape(len(features), -1, len(self.bands))


def _network(
    paper: Mapping[str, Any], settings: Mapping[str, Any], sfreq: float, ch_names: Sequence[str]
) -> Step:
    """Make the last step. The user's settings and options go over the paper's, one by one."""
    network = Component("braindecode", Braindecode).create(
        {**paper, **settings}, sfreq=sfreq, ch_names=list(ch_names)
    )
    options = paper.get("options", {}) | (network.options or {})
    return "braindecode", network.set_params(options=options)


def _shallow_lengths(sfreq: float) -> dict[str, int]:
    """Return the lengths that two papers give as 25, 75 and 15 samples at 250 Hz."""
    seconds = {"filter_time_length": 0.1, "pool_time_length": 0.3, "pool_time_stride": 0.06}
    return {name: _samples(length, sfreq) for name, length in seconds.items()}


def _samples(seconds: float, sfreq: float) -> int:
    return max(1, round(seconds * sfreq))

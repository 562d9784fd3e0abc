"""A model of braindecode's, by name, trained by emoframe's estimator."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mne

from emoframe.errors import EmoframeError, listed, require_extra, unknown
from emoframe.io import channel_positions
from emoframe.pipelines import TorchEstimator

_FROM_THE_DATA = ("n_outputs", "n_chans", "n_times", "sfreq", "chs_info", "input_window_seconds")


def architectures() -> dict[str, type]:
    """Return braindecode's models by name, with those that interpolate to their own montage."""
    require_extra("braindecode", "A braindecode model")
    # Its import warns of things that no user can mend.
    with warnings.catch_warnings(action="ignore"):
        from braindecode.models.util import interpolated_models_dict, models_dict
    return models_dict | interpolated_models_dict


@dataclass(eq=False, repr=False)
class Braindecode(TorchEstimator):
    """Train one of braindecode's models on epochs, for classes or for ratings.

    Parameters
    ----------
    model : str
        Its class's name, such as ``EEGNet`` or ``Deep4Net``, in any letter case.
    options : dict, optional
        Its own arguments, such as ``drop_prob``. A layer of ``torch.nn`` is given by name, as in
        ``activation: ReLU``.

    Notes
    -----
    The other parameters are those of :class:`~emoframe.pipelines.TorchEstimator`.
    """

    model: str = "EEGNet"
    module: Any = field(default=None, init=False)

    @property
    def module_name(self) -> str:
        """The model's name."""
        return self.model

    def check_parameters(self, class_names: Sequence[str] | None = None) -> None:
        """Raise if the model, or one of its options, is not known."""
        super().check_parameters(class_names)
        self._options()

    def build_module(self, shape: tuple[int, ...], n_outputs: int) -> Any:
        """Make the model for epochs of shape ``(n_channels, n_times)``."""
        if len(shape) != 2:
            raise EmoframeError(
                f"{self.model} takes epochs of shape (n_channels, n_times), and gets {shape}. Put "
                "no step before it that makes features."
            )
        signal: dict[str, Any] = {"n_chans": shape[0], "n_times": shape[1], "sfreq": self.sfreq}
        # A step before it, such as a spatial filter, may have left other rows than the channels.
        if self.ch_names is not None and len(self.ch_names) == shape[0]:
            signal["chs_info"] = _channels(self.ch_names)
        return self._architecture()(n_outputs=n_outputs, **signal, **self._options())

    def _architecture(self) -> type:
        known = architectures()
        for name, architecture in known.items():
            if name.lower() == self.model.lower():
                return architecture
        raise unknown("braindecode model", self.model, known)

    def _options(self) -> dict[str, Any]:
        declared = inspect.signature(self._architecture()).parameters
        options = dict(self.options or {})
        if fixed := [key for key in options if key in _FROM_THE_DATA]:
            raise EmoframeError(f"{self.model} gets {listed(fixed)} from the data, not as options.")
        takes_any = any(one.kind is one.VAR_KEYWORD for one in declared.values())
        for key, value in options.items():
            if key not in declared:
                if not takes_any:
                    raise unknown(f"option of {self.model}:", key, declared)
            elif isinstance(value, str) and isinstance(declared[key].default, type):
                options[key] = _layer(value)
        return options


def _layer(name: str) -> type:
    from torch import nn

    layers = {key: value for key, value in vars(nn).items() if isinstance(value, type)}
    if name not in layers:
        raise unknown("layer of torch.nn", name, layers)
    return layers[name]


def _channels(ch_names: Sequence[str]) -> list[dict[str, Any]]:
    """Describe channels as MNE does, each at its standard position or at NaN."""
    channels = mne.create_info(list(ch_names), 1.0, "eeg")["chs"]
    for channel, position in zip(channels, channel_positions(ch_names), strict=True):
        channel["loc"][:3], channel["loc"][3:] = position, 0
    return channels

"""Start a module from the weights in a file, for fine-tuning."""

import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numpy as np
import torch
from torch import nn

from emoframe.errors import EmoframeError, EmoframeWarning, listed


def start_from(module: nn.Module, path: str | Path) -> None:
    """Load the tensors whose names and shapes fit. The others, such as a new head, start anew."""
    path, own = Path(path), module.state_dict()
    fitting = {
        name: tensor
        for name, tensor in _read(path).items()
        if name not in own or tensor.shape == own[name].shape
    }
    try:
        fresh, unused = module.load_state_dict(fitting, strict=False)
    except RuntimeError as error:
        raise EmoframeError(f"The weights {path} do not fit the module: {error}") from error
    trained = dict(module.named_parameters())
    if 2 * len(trained.keys() & fresh) > len(trained):
        raise EmoframeError(
            f"The weights {path} are of another architecture or size: over half of the module's "
            f"are missing or have another shape ({listed(fresh, 4)})."
        )
    anew = f" These are not in the file or have another shape, and start anew: {listed(fresh)}."
    spare = f" The module has no place for these: {listed(unused)}."
    warnings.warn(
        f"It starts from {path.name}, so its score holds only if those weights never saw the "
        f"test data.{anew if fresh else ''}{spare if unused else ''}",
        EmoframeWarning,
        stacklevel=2,
    )


def _read(path: Path) -> dict[str, torch.Tensor]:
    if not path.is_file():
        raise EmoframeError(f"The weights {path} do not exist.")
    if path.suffix.lower() == ".safetensors" and find_spec("safetensors") is None:
        raise EmoframeError(f"Reading {path} needs: pip install safetensors")
    try:
        content = _load(path)
    except UnpicklingError as error:
        raise EmoframeError(
            f"The weights {path} are damaged or hold more than tensors, and could run code. Save "
            "them with torch.save(module.state_dict(), path)."
        ) from error
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        raise EmoframeError(f"The weights {path} cannot be read ({cause}).") from error
    # A checkpoint keeps the weights beside the optimizer's state.
    for key in "state_dict", "model_state_dict", "model":
        if isinstance(content, Mapping) and isinstance(content.get(key), Mapping):
            content = content[key]
    if not isinstance(content, Mapping):
        raise EmoframeError(f"{path} holds a {type(content).__name__}, and not a state dict.")
    return {name: value for name, value in content.items() if isinstance(value, torch.Tensor)}


def _load(path: Path) -> Any:
    if path.suffix.lower() == ".npz":
        with np.load(path, allow_pickle=False) as arrays:
            return {name: torch.tensor(arrays[name]) for name in arrays}
    if path.suffix.lower() == ".safetensors":
        from safetensors.torch import load_file

        return load_file(path)
    return torch.load(path, map_location="cpu", weights_only=True)

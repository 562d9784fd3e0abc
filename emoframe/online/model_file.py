"""The model file: a ZIP archive of a JSON description and of the steps in skops' format."""

import io
import json
import warnings
from dataclasses import fields, replace
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from pydantic import TypeAdapter
from sklearn.exceptions import InconsistentVersionWarning
from skops import io as skops

import emoframe
from emoframe.components import split_spec
from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.fingerprint import library_versions
from emoframe.io.write import replacing
from emoframe.online.model import Model
from emoframe.online.moved_types import with_current_types
from emoframe.online.trusted_types import check_type, plugin_packages
from emoframe.registry import get_registry

FORMAT_VERSION = 1
MAX_BYTES = 2**31

_KIND = "emoframe model"
_STEPS = ("stateless", "calibrated", "fitted")
_MODEL = TypeAdapter(Model)


def save_model(model: Model, path: str | Path) -> None:
    """Write a model file, whole or not at all. A model that could not be opened is refused."""
    path = Path(path)
    try:
        content = _pack(model)
        _unpack(content)
    except Exception as error:
        raise EmoframeError(f"{model.name} cannot be saved: {error}") from error
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_bytes(content)


def load_model(path: str | Path) -> Model:
    """Open a model file, without running any code from it.

    A file that is damaged, is newer than this emoframe, names an untrusted type or needs a plugin
    that is not installed is refused. A warning says if the installed versions change its scores.
    """
    path = Path(path)
    if not path.is_file():
        raise EmoframeError(f"The model {path} does not exist.")
    try:
        _check_size(path.stat().st_size)
        return _unpack(path.read_bytes())
    except EmoframeError as error:
        raise EmoframeError(f"The model {path} cannot be opened: {error}") from error
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        raise EmoframeError(
            f"The model {path} is damaged, or is not from `emoframe train` ({cause})."
        ) from error


def _pack(model: Model) -> bytes:
    steps = skops.dumps({part: getattr(model, part) for part in _STEPS})
    packages = plugin_packages()
    used = {packages.get(name.partition(".")[0]) for name in skops.get_untrusted_types(data=steps)}
    if any(hasattr(step, "fit") for step in model.conditioning.preprocess):
        raise EmoframeError("its paradigm's `preprocess` must name registered preprocessors.")
    named = {split_spec(step, "step")[0] for step in model.conditioning.preprocess}
    registry = get_registry()
    used |= {entry.plugin for entry in registry.entries("step") if entry.item.name in named}
    description = {
        "kind": _KIND,
        "format": FORMAT_VERSION,
        "versions": _versions(),
        "plugins": {p.name: p.version for p in registry.plugins if p.name in used - {"core"}},
        "model": _MODEL.dump_python(model, mode="json", exclude=set(_STEPS)),
        "probe": _probe(model).tolist(),
    }
    with ZipFile(buffer := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        archive.writestr("model.json", json.dumps(description, indent=2, ensure_ascii=False))
        archive.writestr("steps.skops", steps)
    return buffer.getvalue()


def _unpack(content: bytes) -> Model:
    with _archive(content) as archive:
        description = json.loads(archive.read("model.json"))
        if description["kind"] != _KIND:
            raise ValueError(f"its kind is {description['kind']!r}")
        if description["format"] > FORMAT_VERSION:
            raise EmoframeError(
                f"it has the newer format {description['format']}, and this emoframe reads up to "
                f"{FORMAT_VERSION}. Upgrade emoframe."
            )
        payload = archive.read("steps.skops")
    _check_plugins(description["plugins"])
    known = {field.name for field in fields(Model)} - set(_STEPS)
    model = _MODEL.validate_python({key: description["model"][key] for key in known})
    steps = _load_steps(payload)
    model = replace(model, **{part: steps[part] for part in _STEPS})
    _check_scores(model, description)
    return model


def _archive(content: bytes) -> ZipFile:
    archive = ZipFile(io.BytesIO(content))
    _check_size(sum(member.file_size for member in archive.infolist()))
    return archive


def _check_size(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise EmoframeError(f"it unpacks to over {MAX_BYTES / 2**30:g} GiB, which is the limit.")


def _check_plugins(needed: dict[str, str | None]) -> None:
    found = {plugin.name: plugin for plugin in get_registry().plugins}
    for name, version in needed.items():
        if name not in found:
            advice = f"Install version {version} or later" if version else "Give it with --plugin"
            raise EmoframeError(f"it needs the plugin {name!r}, which is not installed. {advice}.")
        if error := found[name].error:
            raise EmoframeError(f"it needs the plugin {name!r}, which did not load ({error}).")


def _load_steps(payload: bytes) -> Any:
    _archive(payload).close()
    payload = with_current_types(payload)
    names, packages = skops.get_untrusted_types(data=payload), plugin_packages()
    for name in names:
        check_type(name, packages)
    with warnings.catch_warnings():
        # The probe tells whether another version matters.
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        return skops.loads(payload, trusted=names)


def _probe(model: Model) -> np.ndarray:
    """Score a few epochs of noise that are the same in every version of NumPy."""
    how = model.epoching
    shape = (8, len(how.layout.ch_names), how.n_times)
    noise = np.random.RandomState(0).standard_normal(shape)
    features = model.features(noise * (1.0 if how.rest_scales else model.amplitude or 1.0))
    return model.calibrated_on(features).classify(features)[1]


def _check_scores(model: Model, description: dict[str, Any]) -> None:
    then = description["versions"] | description["plugins"]
    now = _versions() | {plugin.name: plugin.version for plugin in get_registry().plugins}
    changed = listed(
        f"{name} was {version} and is {now[name]}"
        for name, version in then.items()
        if now.get(name, version) != version
    )
    try:
        scores = _probe(model)
    except Exception as error:
        if not changed:
            raise
        raise EmoframeError(
            f"it fails with the installed versions ({changed}): {error} Train it again."
        ) from error
    saved = np.asarray(description["probe"])
    if scores.shape != saved.shape or not np.allclose(scores, saved, 1e-3, 1e-4, equal_nan=True):
        warnings.warn(
            f"{model.name} does not give the scores that it gave when it was saved "
            f"({changed or 'its code or its file has changed'}). Train it again.",
            EmoframeWarning,
            stacklevel=4,
        )


def _versions() -> dict[str, str]:
    return {"emoframe": emoframe.__version__} | library_versions()

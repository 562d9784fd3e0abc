"""What a plugin hands to the registry."""

import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pkgutil import resolve_name
from typing import Any

from emoframe.errors import EmoframeError, has_extra, require_extra, unknown

Factory = str | Callable[..., Any]
Spec = str | Mapping[str, Any]
"""A component as a study file gives it: a name, or a mapping with ``name`` and parameters."""


@dataclass(frozen=True)
class Component:
    """A named factory that is imported on first use.

    Parameters
    ----------
    name : str
        The name that study files use.
    target : callable or str
        The factory, or ``"module:attribute"``. A step's or pipeline's factory that has an
        ``sfreq``, ``ch_names`` or ``tmin`` parameter gets it from the data.
    summary : str
        One line for ``emoframe list``.
    extra : {"torch", "braindecode", "iclabel", "dask", "lsl", "formats", "brainflow"}, optional
        The extra of emoframe that it needs.
    yields : bool
        Give way, with a warning, to another plugin that has this name. Whatever emoframe and its
        bundled plugins add after the first release does, since that other plugin worked before.
    """

    name: str
    target: Factory
    summary: str = ""
    _: KW_ONLY
    extra: str | None = None
    yields: bool = False

    @property
    def available(self) -> bool:
        """Whether the extra that it needs is installed."""
        return self.extra is None or has_extra(self.extra)

    def load(self) -> Callable[..., Any]:
        """Import and return the factory."""
        if self.extra is not None:
            require_extra(self.extra, repr(self.name))
        return load_target(self.target, self.name)

    def parameters(self) -> dict[str, inspect.Parameter]:
        """Return the factory's parameters by name."""
        return dict(inspect.signature(self.load()).parameters)

    def create(self, params: Mapping[str, Any] | None = None, /, **offered: Any) -> Any:
        """Call the factory.

        Parameters
        ----------
        params : mapping, optional
            The user's parameters. They are checked against the factory's names and annotations.
        **offered
            Values that the factory gets if it names them and the user did not.
        """
        factory = self.load()
        offered = {key: offered[key] for key in self.parameters() if key in offered}
        return factory(**offered | check_arguments(factory, params or {}, self.name, offered))


@dataclass(frozen=True)
class Device:
    """A headset.

    Parameters
    ----------
    name : str
        The name that study files use.
    channels : sequence of str
        Its EEG channels. Empty if the user places the electrodes.
    sfreq : float, optional
        Its usual sampling rate, in Hz.
    reader : callable or str, optional
        ``reader(path)`` returns an :class:`mne.io.Raw` in volts.
    summary : str
        One line for ``emoframe list``.
    recognises : callable or str, optional
        ``recognises(path)`` tells whether ``reader`` reads that file. Without it the reader is
        used only when the device is named.
    yields : bool
        See :class:`Component`.
    """

    name: str
    channels: Sequence[str] = ()
    sfreq: float | None = None
    reader: Factory | None = None
    summary: str = ""
    _: KW_ONLY
    recognises: Factory | None = None
    yields: bool = False


def load_target(target: Factory, owner: str) -> Callable[..., Any]:
    """Import a ``"module:attribute"`` target; ``owner`` names it in the error."""
    if not isinstance(target, str):
        return target
    try:
        return resolve_name(target)
    except Exception as error:
        raise EmoframeError(
            f"{owner!r} cannot be loaded from {target}: {type(error).__name__}: {error}"
        ) from error


def split_spec(spec: Spec, what: str) -> tuple[str, dict[str, Any]]:
    """Return the name and the parameters of a study file's item."""
    if isinstance(spec, str):
        return spec, {}
    if not isinstance(spec, Mapping) or "name" not in spec:
        raise EmoframeError(f"A {what} is a name or a mapping with 'name'; got {spec!r}.")
    return str(spec["name"]), {key: value for key, value in spec.items() if key != "name"}


def check_arguments(
    factory: Callable[..., Any],
    params: Mapping[str, Any],
    owner: str,
    supplied: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Hold a user's parameters against a factory's signature, and convert them to its types."""
    declared = keywords_of(factory)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in declared.values())
    for key in params:
        if key not in declared and not takes_any:
            raise unknown(f"parameter of {owner}:", key, declared)
    for key, parameter in declared.items():
        needed = parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
        if needed and key not in params and key not in (supplied or {}):
            raise EmoframeError(f"{owner} needs the parameter {key!r}.")
    return {key: _convert(value, declared.get(key), owner) for key, value in params.items()}


def keywords_of(factory: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """List a factory's parameters, following a class's ``**kwargs`` into its base classes."""
    calls = [factory]
    if isinstance(factory, type):
        calls = [base for base in factory.__mro__[:-1] if "__init__" in vars(base)] or calls
    found: dict[str, inspect.Parameter] = {}
    for call in calls:
        try:
            own = inspect.signature(call, eval_str=True).parameters
        except (NameError, AttributeError, TypeError):
            own = inspect.signature(call).parameters
        for key, parameter in own.items():
            if call is not calls[0] and parameter.default is parameter.empty:
                # What a base class requires, its subclass supplies.
                continue
            if parameter.kind is not parameter.VAR_POSITIONAL:
                found.setdefault(key, parameter)
        if not any(p.kind is p.VAR_KEYWORD for p in own.values()):
            return {key: p for key, p in found.items() if p.kind is not p.VAR_KEYWORD}
    return found


def _convert(value: Any, parameter: inspect.Parameter | None, owner: str) -> Any:
    from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

    if parameter is None or parameter.annotation is parameter.empty:
        return value
    if isinstance(parameter.annotation, str | typing.ForwardRef):
        return value
    config = ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True)
    try:
        return TypeAdapter(parameter.annotation, config=config).validate_python(value)
    except PydanticUserError:
        return value
    except ValidationError as error:
        causes = dict.fromkeys(e["msg"].removeprefix("Input should be ") for e in error.errors())
        raise EmoframeError(
            f"{owner}: {parameter.name} cannot be {value!r} (expected: {'; or '.join(causes)})."
        ) from None

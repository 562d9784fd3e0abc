"""What a network's training leaves in a fold's record."""

from collections.abc import Iterator, Mapping
from typing import Any, TypedDict, cast


class Losses(TypedDict):
    """The mean loss in each pass over the training data.

    Attributes
    ----------
    passes, kept_pass : int
        How many ran, and after which one, from 1, the weights were kept.
    train_loss, validation_loss : list of float
        The second is empty if nothing was held out.
    """

    passes: int
    kept_pass: int
    train_loss: list[float]
    validation_loss: list[float]


DIVERGED = "The network diverged. Scale its input or lower learning_rate."


def as_recorded(loss: float) -> float:
    """Round a loss to the digits that a fold's record keeps."""
    return float(f"{loss:.6g}")


def losses_in(details: Any) -> Iterator[Losses]:
    """Yield the losses of each network among what a fold's steps described, at any depth."""
    if isinstance(details, Mapping):
        if Losses.__required_keys__ <= details.keys():
            yield cast(Losses, details)
        else:
            for inner in details.values():
                yield from losses_in(inner)


def loss_columns(details: Mapping[str, Any]) -> dict[str, float]:
    """Return the columns of ``folds.csv`` for a pipeline that has one network, or none."""
    found = list(losses_in(details))
    if len(found) != 1:
        return {}
    (losses,) = found
    kept = losses["kept_pass"]
    columns: dict[str, float] = {"passes": losses["passes"], "kept_pass": kept}
    curves = {"train_loss": losses["train_loss"], "validation_loss": losses["validation_loss"]}
    return columns | {name: curve[kept - 1] for name, curve in curves.items() if curve}

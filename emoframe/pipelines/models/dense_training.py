"""The commonest feed-forward training, with its gradients written out.

On layers this small, PyTorch spends most of a step on bookkeeping. This takes the same steps from
the same weights and batches; only dropout draws from another generator.
"""

from collections.abc import Iterable, Sequence
from math import sqrt
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.pipelines.models.losses import DIVERGED, Losses, as_recorded
from emoframe.progress import reporting

# PyTorch's defaults for Adam.
_MOMENTUM, _MEMORY, _EPSILON = 0.9, 0.999, 1e-8


def covers(settings: Any) -> bool:
    """Tell whether a network can be trained here."""
    kind = settings.activation, settings.optimizer, settings.patience
    return kind == ("relu", "adam", None) and settings.loss in ("cross-entropy", "squared-error")


def fit_dense(
    parameters: Sequence[np.ndarray],
    settings: Any,
    X: np.ndarray,
    targets: np.ndarray,
    orders: Iterable[np.ndarray],
    seed: int,
) -> Losses:
    """Train ``parameters`` in place: each layer's ``(n_in, n_out)`` weights, and then its biases.

    ``orders`` gives the rows of each pass. The last column of ``targets`` is a sample weight.
    """
    adam, rng, history = _Adam(parameters, settings), np.random.default_rng(seed), []
    with reporting() as report, np.errstate(all="ignore"):
        for order in orders:
            total, shuffled = 0.0, targets.take(order, 0).T.copy()
            for first in range(0, len(order), settings.batch_size):
                batch = slice(first, first + settings.batch_size)
                inputs = X.take(order[batch], 0)
                total += _backpropagate(adam, inputs, shuffled[:, batch], settings, rng)
                adam.step()
            if not all(np.isfinite(values).all() for values in (total, *adam.parameters)):
                raise EmoframeError(DIVERGED)
            history.append(as_recorded(total / len(order)))
            report(lambda: f"Pass {len(history)} of {settings.max_epochs}; loss {history[-1]:.3f}")
    for parameter, trained in zip(parameters, adam.parameters, strict=True):
        parameter[:] = trained
    passes = len(history)
    return {"passes": passes, "kept_pass": passes, "train_loss": history, "validation_loss": []}


class _Adam:
    """Holds all parameters in one vector, and their gradients in another, with a view of each."""

    def __init__(self, parameters: Sequence[np.ndarray], settings: Any) -> None:
        self._values = np.concatenate([parameter.ravel() for parameter in parameters])
        self._gradient, self._sum, self._squares = np.zeros((3, len(self._values)), np.float32)
        cuts = np.cumsum([parameter.size for parameter in parameters])[:-1]
        self.parameters, self.gradients = (
            [
                part.reshape(p.shape)
                for part, p in zip(np.split(flat, cuts), parameters, strict=True)
            ]
            for flat in (self._values, self._gradient)
        )
        self._rate, self._decay = float(settings.learning_rate), float(settings.weight_decay)
        self._steps = 0

    def step(self) -> None:
        """Move the parameters. The gradients are used up."""
        self._steps += 1
        gradient = self._gradient
        gradient += self._decay * self._values
        # The moments are kept as decaying sums, and turned into means by the two scalars below.
        self._sum *= _MOMENTUM
        self._sum += gradient
        self._squares *= _MEMORY
        self._squares += np.square(gradient, out=gradient)
        to_mean = (1 - _MOMENTUM) / (1 - _MOMENTUM**self._steps)
        to_spread = sqrt((1 - _MEMORY) / (1 - _MEMORY**self._steps))
        change = np.sqrt(self._squares, out=gradient)
        change += _EPSILON / to_spread
        np.divide(self._sum, change, out=change)
        change *= self._rate * to_mean / to_spread
        self._values -= change
        if self._steps % 32 == 0:
            # A dead unit's numbers decay into the subnormal range, where arithmetic crawls.
            for vector in self._values, self._sum, self._squares:
                vector[np.abs(vector) < 1e-30] = 0


def _backpropagate(
    adam: _Adam, X: np.ndarray, targets: np.ndarray, settings: Any, rng: np.random.Generator
) -> float:
    """Write the gradients of a batch's mean loss, and return its total loss.

    Samples are the columns of ``targets`` and of the logits, so that sums over a few classes run
    along whole rows. Elsewhere they are rows, which BLAS multiplies faster.
    """
    weights, biases = adam.parameters[::2], adam.parameters[1::2]
    inputs, gates = [X], []
    for matrix, bias in zip(weights[:-1], biases[:-1], strict=True):
        units = inputs[-1] @ matrix
        units += bias
        passed = units > 0
        if settings.dropout:
            passed &= kept_units(units.shape, settings.dropout, rng)
        gates.append(passed * np.float32(1 / (1 - settings.dropout)))
        units *= gates[-1]
        inputs.append(units)
    logits = np.add((inputs[-1] @ weights[-1]).T, biases[-1][:, np.newaxis], order="C")
    losses, slope = _loss_and_slope(logits, targets[:-1], settings.loss)
    slope = (slope * (targets[-1] / len(X))).T
    ones = np.ones(len(X), np.float32)
    for layer in reversed(range(len(weights))):
        np.matmul(inputs[layer].T, slope, out=adam.gradients[2 * layer])
        np.matmul(ones, slope, out=adam.gradients[2 * layer + 1])
        if layer:
            slope = slope @ weights[layer].T
            slope *= gates[layer - 1]
    return float(losses @ targets[-1])


def kept_units(shape: tuple[int, ...], dropout: float, rng: np.random.Generator) -> np.ndarray:
    """Draw which of ``(n_samples, n_units)`` survive dropout, from 16 random bits each."""
    size = shape[0] * shape[1]
    bits = rng.bit_generator.random_raw(size // 4 + 1).view(np.uint16)[:size]
    return bits.reshape(shape) >= round(dropout * 2**16)


def _loss_and_slope(
    logits: np.ndarray, truth: np.ndarray, loss: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return each sample's loss, and its derivative by the logits."""
    shifted = logits - logits.max(axis=0)
    odds = np.exp(shifted)
    total = odds.sum(axis=0)
    shares = odds / total
    error = shares - truth
    if loss == "cross-entropy":
        return np.log(total) - (truth * shifted).sum(axis=0), error
    through_softmax = shares * (error - (shares * error).sum(axis=0))
    return (error * error).sum(axis=0) / len(error), 2 / len(error) * through_softmax

"""Several chains of steps on the same epochs, with their features side by side."""

from collections.abc import Collection, Iterator, Sequence
from itertools import takewhile
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import EmoframeError, listed, unknown
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import fit_estimator
from emoframe.pipelines.validation import check_estimator
from emoframe.steps import Layout, Step, as_epochs, flatten, is_stateless, make_steps

Chains = Sequence[Sequence[Step]]


class Union(TransformerMixin, BaseEstimator):
    """Put the features of several chains of steps side by side.

    Unlike scikit-learn's ``FeatureUnion`` it tells its steps which epochs belong together, and an
    evaluation runs each step as it would outside: once for a recording if it is stateless, once
    for a subject if it is per-subject, and otherwise in every fold.

    Parameters
    ----------
    parts : sequence of sequence of (name, step)
        The chains. No two steps share a name, so ``name__parameter`` reaches any of them.
    """

    # Between the stages of a union, the chains' data travel apart, as the fields of one array.
    takes_fields = False
    gives_fields = False

    def __init__(self, parts: Chains) -> None:
        self.parts = parts

    @property
    def calibrates(self) -> bool:
        """Whether it is fitted on each subject, and on nothing else."""
        learning = [step for _, step in _steps(self.parts) if not is_stateless(step)]
        return bool(learning) and all(map(_calibrates, learning))

    @property
    def sfreq(self) -> float | None:
        """The sampling rate that its chains begin by assuming, if any does."""
        rates = (getattr(chain[0][1], "sfreq", None) for chain in self.parts if chain)
        return next(filter(None, rates), None)

    def check_parameters(self, class_names: Sequence[str] | None = None) -> None:
        """Raise unless the parts are chains of transformers whose own parameters will do."""
        self._check_parts()
        for _, step in _steps(self.parts):
            check_estimator(step, class_names)

    def fit(
        self, X: Any, y: Any = None, groups: Any = None, context: FitContext | None = None
    ) -> Self:
        """Fit each chain."""
        self._check_parts()
        context = FitContext.of(len(X), groups, context)
        if is_stateless(self):
            # One epoch shows them the shape that they name their features by.
            X, y, context = X[:1], None, FitContext.of(1)
        self.parts_ = clone(self.parts, safe=False)
        for chain, data in zip(self.parts_, self._inputs(X), strict=True):
            for position, (_, step) in enumerate(chain, start=1):
                fit_estimator(step, data.copy(), y, context)
                if position < len(chain):
                    data = np.asarray(step.transform(data))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return ``(n_epochs, n_features)``, the first part's features first."""
        outputs = []
        for chain, data in zip(self._fitted(), self._inputs(X), strict=True):
            for _, step in chain:
                data = step.transform(data)
            outputs.append(np.asarray(data))
        return _as_fields(outputs) if self.gives_fields else _side_by_side(outputs)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> np.ndarray:
        """Name each column as its chain does, after that chain's first step and ``__``."""
        columns = []
        for chain in self._fitted():
            names = input_features
            for _, step in chain:
                naming = getattr(step, "get_feature_names_out", None)
                names = None if naming is None else naming(names)
            if names is None:
                raise EmoframeError(f"{chain[-1][0]} does not name its features.")
            columns += [f"{chain[0][0]}__{name}" for name in names]
        return np.array(columns, object)

    def stages(self) -> list[Step]:
        """Split all chains into what is stateless, what is per-subject, and the rest."""
        return self.stages_around(())

    def stages_around(self, searched: Collection[str]) -> list[Step]:
        """Return the stages, with the steps that a search changes in the last, by their names."""
        if "parts" in searched:
            return [("fitted", self)]
        sections = zip(*(_sections(chain, searched) for chain in self.parts), strict=True)
        named = zip(("stateless", "per-subject", "fitted"), sections, strict=False)
        found = [(name, list(chains)) for name, chains in named if any(chains)]
        if len(found) < 2:
            return [("fitted", self)]
        stages = [(name, UnionStage(chains, True, True)) for name, chains in found]
        stages[0][1].takes_fields = self.takes_fields
        stages[-1][1].gives_fields = self.gives_fields
        return stages

    def describe(self) -> dict[str, Any]:
        """Report what its steps have to report."""
        steps = _steps(self._fitted())
        return {name: step.describe() for name, step in steps if hasattr(step, "describe")}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; if ``deep``, also each step and its ``name__parameter``."""
        params = super().get_params(deep=False)
        for name, step in _steps(self.parts) if deep else ():
            params[name] = step
            inner = step.get_params() if hasattr(step, "get_params") else {}
            params |= {f"{name}__{key}": value for key, value in inner.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, or replace steps by their names."""
        self.__dict__.pop("parts_", None)
        self.parts = params.pop("parts", self.parts)
        if params.keys() & dict(_steps(self.parts)):
            self.parts = [[(n, params.pop(n, step)) for n, step in chain] for chain in self.parts]
        known = self.get_params()
        if strays := [key for key in params if key.partition("__")[0] not in known]:
            raise unknown("parameter of the union:", strays[0], known)
        return super().set_params(**params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        steps = [step for _, step in _steps(self.parts)]
        tags.requires_fit = not all(map(is_stateless, steps))
        if steps and hasattr(steps[0], "__sklearn_tags__"):
            tags.input_tags = get_tags(steps[0]).input_tags
        return tags

    def _check_parts(self) -> None:
        names = [name for name, _ in _steps(self.parts)]
        if not names:
            raise EmoframeError("A union needs at least one part.")
        if len(set(names)) < len(names):
            raise EmoframeError(f"A union's steps need different names; got {listed(names, 40)}.")
        for name, step in _steps(self.parts):
            if not hasattr(step, "transform"):
                raise EmoframeError(f"{name} is not a transformer, so it cannot be in a union.")

    def _fitted(self) -> Chains:
        check_is_fitted(self)
        return getattr(self, "parts_", self.parts)

    def _inputs(self, X: Any) -> Iterator[np.ndarray]:
        """Yield a copy for each chain, since a step may write into its input."""
        X = as_epochs(X, self) if hasattr(X, "get_data") else np.asarray(X)
        for index in range(len(self.parts)):
            yield (X[str(index)][:, 0] if self.takes_fields else X).copy()


class UnionStage(Union):
    """A stretch of each of a union's chains, which may be empty."""

    def __init__(self, parts: Chains, takes_fields: bool, gives_fields: bool) -> None:
        self.parts = parts
        self.takes_fields = takes_fields
        self.gives_fields = gives_fields


def make_union(
    parts: list[Any], *, sfreq: float, ch_names: Sequence[str], tmin: float = 0.0
) -> Union:
    """Put features side by side. Each of ``parts`` is a step, or a list of steps."""
    layout, chains = Layout(sfreq, tuple(ch_names), tmin), list[list[Step]]()
    for part in parts:
        specs = part if isinstance(part, list | tuple) else [part]
        if not specs:
            raise EmoframeError("A part of a union is empty.")
        chains.append(make_steps(specs, layout, taken=dict(_steps(chains))))
    return Union(chains)


def _steps(chains: Chains) -> list[Step]:
    return [step for chain in chains for step in chain]


def _calibrates(step: Any) -> bool:
    return getattr(step, "calibrates", False)


def _sections(chain: Sequence[Step], searched: Collection[str]) -> list[list[Step]]:
    """Cut a chain before the first step that learns, and before the first that a fold changes."""
    fixed = list(takewhile(lambda named: named[0] not in searched, chain))
    opened = [inner for name, step in fixed for inner in flatten(step, name)]
    stateless = list(takewhile(lambda named: is_stateless(named[1]), opened))
    unlabelled = list(takewhile(lambda s: is_stateless(s[1]) or _calibrates(s[1]), opened))
    rest = [*opened[len(unlabelled) :], *chain[len(fixed) :]]
    return [stateless, unlabelled[len(stateless) :], rest]


def _as_fields(outputs: Sequence[np.ndarray]) -> np.ndarray:
    """Pack arrays of any shapes as one column of records, whose rows are taken like any others."""
    fields = [(str(index), X.dtype, X.shape[1:]) for index, X in enumerate(outputs)]
    packed = np.empty((len(outputs[0]), 1), fields)
    for index, X in enumerate(outputs):
        packed[str(index)][:, 0] = X
    return packed


def _side_by_side(outputs: Sequence[np.ndarray]) -> np.ndarray:
    for number, X in enumerate(outputs, start=1):
        if X.ndim != 2:
            raise EmoframeError(
                f"Part {number} of the union gives each epoch the shape {X.shape[1:]}, not a row "
                "of features. End it with a step such as `tangent-space` or `flatten`."
            )
    return np.hstack(outputs)

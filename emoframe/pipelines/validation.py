"""Find a wrong parameter before anything is fitted."""

from collections.abc import Sequence
from typing import Any

from emoframe.errors import EmoframeError


def check_estimator(estimator: Any, class_names: Sequence[str] | None = None) -> None:
    """Raise if an estimator, or one inside it, has a value that its ``fit`` would refuse.

    A step with a ``check_parameters`` method answers for itself and for what it holds.
    """
    if hasattr(estimator, "check_parameters"):
        estimator.check_parameters(class_names)
        return
    # A subclass with a fit of its own may accept more than scikit-learn's does.
    fits_as_theirs = getattr(estimator.fit, "__module__", "").startswith("sklearn.")
    if fits_as_theirs and hasattr(estimator, "_parameter_constraints"):
        try:
            # scikit-learn has no public way to run this check apart from a fit.
            getattr(estimator, "_validate_params", lambda: None)()
        except (ValueError, TypeError) as error:
            raise EmoframeError(str(error)) from None
    own = estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}
    for name, value in own.items():
        held = [step for _, step in value] if name == "steps" else [value]
        for inner in held:
            if hasattr(inner, "fit") and not isinstance(inner, type):
                check_estimator(inner, class_names)

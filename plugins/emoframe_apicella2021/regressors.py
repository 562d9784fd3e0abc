"""Valence as a number, the paper's next step: its features before a tuned regressor."""

from typing import Any, Literal

from emoframe.components import Spec

Regressor = Literal["ridge", "svr", "ann"]

# The network is that of Table 1, with one output.
_NETWORK = {"weight_decay": 1e-3, "learning_rate": 0.01, "batch_size": 256, "max_epochs": 30}
_MODELS: dict[Regressor, tuple[dict[str, Any], dict[str, list[Any]]]] = {
    "ridge": ({"name": "ridge-regressor"}, {"alpha": [1, 10, 100, 1000, 10000]}),
    "svr": ({"name": "svr"}, {"C": [0.1, 1, 10], "gamma": ["scale", 0.001]}),
    "ann": (
        {"name": "network-regressor", **_NETWORK},
        {"activation": ["relu", "sigmoid", "tanh"], "hidden": [[25], [100]]},
    ),
}


def regression(name: Regressor, budget: int | None) -> Spec:
    """Describe the filter bank, CSP, scaling and a regressor, as the pipeline ``fbcsp/<name>``.

    ``budget`` settings are tried, by default all. With 0 the regressor keeps its own defaults.
    """
    last, ranges = _MODELS[name]
    # The network's input is only centred, as it is for classes.
    scaler = {"name": "standard-scaler", "with_std": name != "ann"}
    spec: dict[str, Any] = {"name": f"fbcsp/{name}", "steps": ["apicella2021-fbcsp", scaler, last]}
    if budget == 0:
        return spec
    search = {f"{last['name']}__{key}": values for key, values in ranges.items()}
    return spec | {"search": search} | ({} if budget is None else {"search_budget": budget})

"""What a network costs: a pass against a bare PyTorch loop's, and memory at DEAP's size.

python benchmarks/network_costs.py pass
python benchmarks/network_costs.py memory

The bare loop indexes one standardised float32 tensor, which is the quickest plain way. Ours is a
whole `fit`, with its checks, its scaling and the making of the module.
"""

import argparse
import os
import sys
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
import torch
from harness import peak_gigabytes, print_head, print_row

from emoframe.pipelines import build_pipeline
from emoframe.steps import Layout
from emoframe.study import run_study
from emoframe_braindecode.estimator import architectures

CHANNELS = (
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
)
# Epochs and passes that take each pipeline a second or two.
WORK = {
    "eegnet": (512, 2),
    "shallow-convnet": (1024, 2),
    "tsception": (512, 2),
    "dgcnn": (4096, 5),
    "eeg-conformer": (144, 2),
}
REPEATS, LIMIT_RATIO, LIMIT_GB = 5, 1.15, 3


def bare_seconds(network: Any, X: np.ndarray, y: np.ndarray) -> float:
    """Time the loop of a PyTorch tutorial, on the same module."""
    inputs, labels = torch.tensor((X - X.mean()) / X.std()), torch.tensor(y)
    module = network.build_module(X.shape[1:], 2).train()
    optimizer = torch.optim.Adam(module.parameters(), network.learning_rate)
    started = process_time()
    for _ in range(network.max_epochs):
        for rows in torch.randperm(len(X)).split(network.batch_size):
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(module(inputs[rows]), labels[rows]).backward()
            optimizer.step()
    return process_time() - started


def our_seconds(network: Any, X: np.ndarray, y: np.ndarray) -> float:
    """Time a fit."""
    started = process_time()
    network.fit(X, y)
    return process_time() - started


def passes() -> bool:
    """Print the median CPU time of each, taken in turns. Tell whether all are within the limit."""
    torch.set_num_threads(1)
    layout, rng, ratios = Layout(128.0, tuple(CHANNELS.split())), np.random.default_rng(0), []
    print_head(["Pipeline", "Ours, ms an epoch", "Bare loop", "Ratio"])
    for name, (n_epochs, n_passes) in WORK.items():
        spec = {"name": name, "max_epochs": n_passes, "patience": None}
        *leading, (_, network) = build_pipeline(spec, layout, 0).steps
        X, y = rng.normal(size=(n_epochs, 32, 256)), np.arange(n_epochs) % 2
        for _, step in leading:
            X = step.transform(X)
        X = X.astype(np.float32)
        turns = [
            (our_seconds(network, X, y), bare_seconds(network, X, y)) for _ in range(1 + REPEATS)
        ]
        ours, bare = 1000 * np.median(turns[1:], axis=0) / (n_epochs * n_passes)
        ratios.append(ours / bare)
        print_row([f"`{name}`", f"{ours:.3f}", f"{bare:.3f}", f"{ratios[-1]:.2f}"])
    return max(ratios) <= LIMIT_RATIO


def memory() -> bool:
    """Print the peak of a run of one fold and one pass. Tell whether it is within the limit."""
    architectures()
    # The first optimizer imports PyTorch's compiler.
    torch.optim.Adam([torch.zeros(1, requires_grad=True)])
    imports = peak_gigabytes()
    size = {"n_subjects": 32, "n_trials": 40, "duration": 60, "channels": CHANNELS.split()}
    study = {
        "dataset": {"name": "simulated", **size},
        "paradigm": {"name": "windows", "length": 2},
        "pipelines": [{"name": "eegnet", "max_epochs": 1}],
        "evaluation": {"name": "cross-subject", "split": "chronological-holdout", "test_size": 1},
    }
    with TemporaryDirectory() as folder:
        os.environ["EMOFRAME_CACHE"] = f"{folder}/cache"
        results = run_study(study, f"{folder}/out")
    if results.failures:
        sys.exit(results.failures[0]["traceback"])
    (fold,), beyond = results.folds.itertuples(), peak_gigabytes() - imports
    print_head(["Windows (simulated)", "Imports, GB", "Peak beyond them", "Of the 3 GB limit"])
    figures = imports, beyond, beyond / LIMIT_GB
    print_row([f"{fold.n_train + fold.n_test:,}", *(f"{figure:.2f}" for figure in figures)])
    return beyond <= LIMIT_GB


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["pass", "memory"])
    sys.exit(not (passes() if parser.parse_args().what == "pass" else memory()))

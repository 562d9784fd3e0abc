"""Delay and memory of the live path, for each paper's main pipeline on simulated data.

The delay runs from pushing the chunk that holds a window's last sample to having its prediction.
The peer is scikit-learn's ``predict`` alone on a window that is already filtered and cut. Memory is
the process's resident size while a long signal is pushed at full speed.
"""

import argparse
import gc
from time import perf_counter, thread_time

import numpy as np
import psutil
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from emoframe import online
from emoframe.datasets import Simulated

DRY = ["Fp1", "Fp2", "Fz", "Cz", "C3", "C4", "O1", "O2"]
CAP = "Fpz AFz F3 Fz F4 F8 FC3 FCz FC4 T7 C3 Cz C4 T8 CP3 CPz CP4 P7 P3 Pz P4 P8 PO7 POz PO8"
CAP += " O1 Oz O2"
EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"
STAFFA = ["staffa2023-highpass", "staffa2023-running-mean", "staffa2023-bands"]
CAUSAL = {"fmin": 0.5, "fmax": 50, "causal": True}
SLIDING = {"name": "errp-async", "errors": ["positive"]} | CAUSAL
# Each paper's channels, rate and windows.
CASES = {
    "apicella2021-fbcsp-knn": (DRY, 512, {"name": "windows", "length": 2, "step": 1} | CAUSAL),
    "iacoviello2015-svm": (DRY, 500, {"name": "windows", "length": 3.6, "step": 0.5}),
    "staffa2023-svm-linear": (
        EPOC.split(),
        128,
        {"name": "windows", "length": 1, "step": 0.2, "preprocess": STAFFA},
    ),
    "spuler2015-async": (CAP.split(), 512, SLIDING),
    "spuler2015-detector": (CAP.split(), 512, SLIDING),
}


def stream(pipeline: str, minutes: float, chunk: float) -> tuple[online.Model, np.ndarray, float]:
    """Train a pipeline and stream to it.

    Return the model, its delays in wall and processor milliseconds, and the growth in MiB.
    """
    channels, sfreq, paradigm = CASES[pipeline]
    data = {"n_subjects": 2, "n_trials": 20, "channels": channels, "sfreq": sfreq}
    study = {"dataset": {"name": "simulated", **data}, "paradigm": paradigm}
    study |= {"pipelines": [pipeline], "evaluation": "pooled"}
    model = online.train(study)
    signal = Simulated(**data).simulate(3).raw.get_data() * 1e6
    size = max(1, round(chunk * sfreq))
    chunks = np.split(signal, range(size, signal.shape[1], size), axis=1)[:-1]
    n_chunks = round(minutes * 60 * sfreq / size)
    # Filled in advance, so that recording the delays takes no memory.
    delays, resident = np.full((2, n_chunks), np.nan), []
    decoder, process = online.Decoder(model), psutil.Process()
    gc.collect()
    for n in range(n_chunks):
        stamps = (n * size + np.arange(size)) / sfreq
        wall, cpu = perf_counter(), thread_time()
        if decoder.push(chunks[n % len(chunks)], stamps):
            delays[:, n] = perf_counter() - wall, thread_time() - cpu
        if n in (n_chunks // 10, n_chunks - 1):
            resident.append(process.memory_info().rss / 2**20)
    return model, 1e3 * delays[:, ~np.isnan(delays[0])], resident[1] - resident[0]


def measure(pipeline: str, minutes: float, chunk: float) -> list[str]:
    """Return a pipeline's row of the table."""
    channels, sfreq, _ = CASES[pipeline]
    model, (wall_ms, cpu_ms), growth = stream(pipeline, minutes, chunk)
    return [
        f"`{pipeline}`",
        f"{len(channels)} at {sfreq} Hz",
        str(len(wall_ms)),
        *(f"{ms:.1f}" for ms in (*np.percentile(wall_ms, [50, 99]), np.percentile(cpu_ms, 99))),
        f"{np.median(wall_ms) / peer(model):.2f}",
        f"{growth:+.1f}",
    ]


def peer(model: online.Model) -> float:
    """Return the median milliseconds of the fitted steps' ``predict`` on one ready window."""
    how = model.epoching
    X = np.random.default_rng(0).normal(0, 10, (1, len(how.layout.ch_names), how.n_times))
    pipeline, times = Pipeline([*model.stateless, *model.fitted]), []
    for _ in range(200):
        started = perf_counter()
        pipeline.predict(X)
        times.append(perf_counter() - started)
    return 1e3 * float(np.median(times))


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60, help="of signal for each pipeline")
    parser.add_argument("--chunk", type=float, default=1 / 32, help="seconds in a chunk")
    parser.add_argument("--pipeline", choices=CASES, action="append")
    args = parser.parse_args()
    print(
        "| Pipeline | Channels | Predictions | Median, ms | 99th percentile, ms | The same in CPU "
        "time | Median over `predict` alone | Growth after the first tenth, MiB |"
    )
    print("|---" * 8 + "|")
    with threadpool_limits(1):
        for pipeline in args.pipeline or CASES:
            print("|", " | ".join(measure(pipeline, args.minutes, args.chunk)), "|", flush=True)


if __name__ == "__main__":
    main()

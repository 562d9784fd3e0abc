"""One full-size rotation of leoni2021's study, against another checkout of emoframe.

The ERPs are simulated once and given to both sides as files, since a whole study averages them
once for all 21 rotations. The columns of shuffled rows are switched off: the first release has
none, and a whole study fits them once, not in each rotation.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd
from harness import THIS_CHECKOUT, measure, print_head, print_row, source_of

from emoframe.study import Study

SETTINGS = ["size=full", "evaluation={split: chronological-holdout, test_size: 6}"]


def write_erps(folder: Path) -> Path:
    """Save each simulated subject's averages, and return their manifest."""
    keys = {"paradigm": "leoni2021-erp", "pipelines": ["dummy"], "evaluation": "cross-subject"}
    study = Study.from_mapping({"dataset": "leoni2021-simulated"} | keys)
    (dataset,), lines = study.make_datasets(), ["file,subject"]
    for subject in dataset.subject_list:
        erps, labels, _ = study.make_paradigm().get_data(dataset, [subject], return_epochs=True)
        codes = 1 + np.arange(len(labels))
        events = np.column_stack([10_000 * codes, 0 * codes, codes])
        names = {str(label): int(code) for label, code in zip(labels, codes, strict=True)}
        saved = mne.EpochsArray(erps.get_data(), erps.info, events, erps.tmin, names)
        saved.save(folder / f"{subject}-epo.fif")
        lines.append(f"{subject}-epo.fif,{subject}")
    (manifest := folder / "recordings.csv").write_text("\n".join(lines))
    return manifest


def rotation(checkout: Path, manifest: Path, out: Path) -> float:
    """Run the study from a checkout's source, and return its processor time."""
    settings = [*SETTINGS, f"dataset={manifest}"]
    if (checkout / "plugins" / "emoframe_leoni2021" / "shuffled_rows.py").exists():
        settings.append("shuffled_rows=false")
    sets = (word for one in settings for word in ("--set", one))
    env = {"EMOFRAME_CACHE": out / "cache"} | source_of(checkout)
    return measure(
        "-P", "-m", "emoframe", "run", "leoni2021", "--out", out, *sets, env=env
    ).processor


def main() -> None:
    """Run both sides at once, and print their times and how their tables of nodes differ."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("peer", type=Path, help="the other checkout")
    peer_checkout = parser.parse_args().peer.resolve()
    with TemporaryDirectory() as folder, ThreadPoolExecutor(1) as beside:
        with mne.use_log_level("error"):
            manifest = write_erps(Path(folder))
        theirs = beside.submit(rotation, peer_checkout, manifest, Path(folder, "peer"))
        # A machine's speed drifts, so both sides must span the same stretch of time.
        times = [rotation(THIS_CHECKOUT, manifest, Path(folder, "0"))]
        while not theirs.done():
            times.append(rotation(THIS_CHECKOUT, manifest, Path(folder, str(len(times)))))
        ours, peer = np.mean(times), theirs.result()
        tables = [pd.read_csv(Path(folder, out, "tables", "nodes.csv")) for out in ("0", "peer")]
    by_model = tables[0]["model"], tables[0]["unit"]
    gaps = (tables[0]["roc_auc"] - tables[1]["roc_auc"]).abs().groupby(list(by_model))
    print_head(["This checkout, each run", "The peer", "Ratio to their mean"])
    print_row([", ".join(f"{one:.0f} s" for one in times), f"{peer:.0f} s", f"{peer / ours:.2f}"])
    print(f"\nGaps in the nodes' AUC:\n{gaps.agg(['mean', 'max']).round(4)}")


if __name__ == "__main__":
    main()

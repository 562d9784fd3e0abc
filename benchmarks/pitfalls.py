"""How much each common mistake adds to a score: the figures of docs/pitfalls.md.

python benchmarks/pitfalls.py data/eegmat

The signal is eegmat's real resting EEG, and the labels are drawn at random, so there is nothing to
find. Each design is analysed in the misleading way with scikit-learn, and then by emoframe with the
same classifier.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np
import pandas as pd
from harness import print_head, print_row
from scipy.stats import binomtest, pearsonr
from sklearn import model_selection as ms
from sklearn.dummy import DummyClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import emoframe
from emoframe.evaluations import Results
from emoframe.pipelines import BandPower, GroupedSearch
from emoframe.study import run_study

SFREQ, N_TRIALS, TRIAL_SECONDS = 128, 16, 10
POWER = BandPower(sfreq=SFREQ)
NEAREST = make_pipeline(StandardScaler(), KNeighborsClassifier(1))
LINEAR = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=999))
BY_TRIAL, BY_PERSON = ms.StratifiedGroupKFold(4), ms.LeaveOneGroupOut()
WITHIN = {"name": "within-subject", "folds": 4}

Rng = np.random.Generator
Rows = Iterator[tuple[str, float, Results]]
"""A mistake's name, the figure that it gives, and emoframe's results."""


@dataclass
class Windows:
    """The log band powers of 2 s windows, one every second, and where each comes from."""

    X: np.ndarray
    y: np.ndarray
    subject: np.ndarray
    trial: np.ndarray

    @classmethod
    def cut(cls, rest: np.ndarray) -> "Windows":
        """Cut ``(n_subjects, n_channels, n_times)`` into trials, and those into windows."""
        trials = np.stack(np.split(rest, N_TRIALS, axis=2), axis=1)
        starts = SFREQ * np.arange(TRIAL_SECONDS - 1)
        windows = np.stack([trials[..., start : start + 2 * SFREQ] for start in starts], axis=2)
        X = POWER.transform(windows.reshape(-1, *windows.shape[3:]))
        trial = np.arange(len(X)) // len(starts)
        return cls(X, np.zeros(len(X)), trial // N_TRIALS, trial)

    def labelled(self, labels: Sequence[np.ndarray]) -> "Windows":
        """Label each subject's trials, and leave out the subjects beyond those given."""
        kept = self.take(self.subject < len(labels))
        return replace(kept, y=np.concatenate(labels)[kept.trial])

    def take(self, rows: Any) -> "Windows":
        """Keep some windows."""
        return Windows(self.X[rows], self.y[rows], self.subject[rows], self.trial[rows])

    def people(self) -> list["Windows"]:
        """Split by subject."""
        return [self.take(self.subject == subject) for subject in np.unique(self.subject)]

    def predict(self, model: Any, cv: Any = BY_TRIAL) -> np.ndarray:
        """Cross-validate with scikit-learn."""
        groups = self.subject if cv is BY_PERSON else self.trial
        return ms.cross_val_predict(model, self.X, self.y, groups=groups, cv=cv)

    def score(self, model: Any, cv: Any = BY_TRIAL) -> float:
        """Return the balanced accuracy of all the predictions together."""
        return balanced_accuracy_score(self.y, self.predict(model, cv))

    def mean_score(self, model: Any, cv: Any = BY_TRIAL) -> float:
        """Cross-validate within each subject, and average."""
        return float(np.mean([person.score(model, cv) for person in self.people()]))

    def evaluate(self, model: Any, evaluation: Any = WITHIN, **more: Any) -> Results:
        """Evaluate with emoframe."""
        about = {"subject": self.subject, "trial": self.trial} | more
        return emoframe.evaluate(self.X, self.y, pipelines=[model], evaluation=evaluation, **about)


def mix(rng: Rng, n_low: int = 8, n_high: int = 8) -> np.ndarray:
    """Return so many of each label, shuffled."""
    return rng.permutation(np.repeat([0, 1], [n_low, n_high]))


def shuffled_windows(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Let the windows of a trial fall on both sides."""
    data = windows.labelled([mix(rng) for _ in rest])
    shuffled = ms.KFold(4, shuffle=True, random_state=0)
    start = np.arange(len(data.y)) % (TRIAL_SECONDS - 1)
    for name, some in ("overlapping", data), ("abutting", data.take(start % 2 == 0)):
        yield f"{name} windows shuffled", some.mean_score(NEAREST, shuffled), some.evaluate(NEAREST)


def blocks(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Record one class and then the other, and keep trials whole."""
    data = windows.labelled([np.repeat(rng.permutation(2), N_TRIALS // 2) for _ in rest])
    folds = ms.StratifiedGroupKFold(4, shuffle=True, random_state=int(rng.integers(2**31)))
    yield "two blocks", data.mean_score(LINEAR, folds), data.evaluate(LINEAR)


def shared_clips(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Simulate clips that each leave a rhythm of about 2 µV, which is unrelated to their label."""
    times = np.arange(TRIAL_SECONDS * SFREQ) / SFREQ
    waves = np.sin(2 * np.pi * rng.uniform(4, 40, (N_TRIALS, 1, 1)) * times)
    traces = rng.normal(0, 2, (N_TRIALS, rest.shape[1], 1)) * waves
    labels, orders = mix(rng), [rng.permutation(N_TRIALS) for _ in rest]
    watching = rest + np.array([np.hstack(traces[order]) for order in orders])
    data = Windows.cut(watching).labelled([labels[order] for order in orders])
    clip = [f"clip{number}" for number in np.concatenate(orders)[data.trial]]
    plain = data.score(LINEAR, BY_PERSON)
    yield "shared clips", plain, data.evaluate(LINEAR, "cross-subject", stimulus=clip)
    new = {"name": "cross-subject", "folds": 3, "stimuli": "new"}
    yield "shared clips, stimuli: new", plain, data.evaluate(LINEAR, new, stimulus=clip)


def skew(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Score a constant answer where most trials are high, and most people give nothing else."""
    data = windows.labelled([mix(rng, 0, 16) if k % 4 else mix(rng, 6, 10) for k in range(12)])
    constant = DummyClassifier()
    each = ms.cross_val_score(
        constant, data.X, data.y, groups=data.subject, cv=BY_PERSON, scoring="balanced_accuracy"
    )
    yield "skew, balanced accuracy by person", each.mean(), data.evaluate(constant, "cross-subject")


def person(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Pool people who differ in their mix of classes, or in the level of their ratings."""
    pooled = {"name": "pooled", "folds": 4}
    data = windows.labelled([mix(rng, 12, 4) if low else mix(rng, 4, 12) for low in mix(rng, 6, 6)])
    yield "people's mixes pooled", data.score(NEAREST), data.evaluate(NEAREST, pooled)
    data = windows.labelled([rng.normal() + rng.normal(size=N_TRIALS) for _ in rest])
    ridge = make_pipeline(StandardScaler(), Ridge())
    r = pearsonr(data.y, data.predict(ridge, ms.GroupKFold(4))).statistic
    yield "people's ratings pooled, r", r, data.evaluate(ridge, pooled)


def groups(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Give each person one class, as with patients and controls."""
    data = windows.labelled([np.repeat(group, N_TRIALS) for group in mix(rng, 6, 6)])
    yield "one class a person", data.score(NEAREST), data.evaluate(NEAREST, "cross-subject")
    constant = DummyClassifier()
    plain = data.score(constant, BY_PERSON)
    yield "one class a person, commonest class", plain, data.evaluate(constant, "cross-subject")


def choosing(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Report each person's best setting."""
    data = windows.labelled([mix(rng) for _ in range(6)])
    model = make_pipeline(StandardScaler(), SelectKBest(), SVC())
    grid = {"selectkbest__k": [1, 3, 10, 95], "svc__C": [0.1, 1, 10]}
    search = ms.GridSearchCV(model, grid, cv=BY_TRIAL, refit=False)
    best = [search.fit(one.X, one.y, groups=one.trial).best_score_ for one in data.people()]
    yield "best of 12 settings", np.mean(best), data.evaluate(GroupedSearch(model, grid))


def selecting(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Select features by their labels, and only then split."""
    data = windows.labelled([mix(rng) for _ in rest])
    select = SelectKBest(k=10)
    chosen = [replace(one, X=select.fit_transform(one.X, one.y)) for one in data.people()]
    plain = np.mean([one.score(LINEAR) for one in chosen])
    yield "10 features selected first", plain, data.evaluate(make_pipeline(select, *LINEAR))


def oversampling(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Copy the rare class's rows, and only then split. Each trial gives one window."""
    data = windows.labelled([mix(rng, 4, 12) for _ in rest])
    data = data.take(slice(None, None, TRIAL_SECONDS - 1))
    data = data.take(np.repeat(np.arange(len(data.y)), np.where(data.y, 1, 3)))
    plain = data.mean_score(NEAREST, ms.StratifiedKFold(4, shuffle=True, random_state=0))
    yield "oversampled first", plain, data.evaluate(NEAREST, trial="independent")


def counting(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Test one person's score as if each window were a coin toss."""
    for one in windows.labelled([mix(rng) for _ in rest]).people():
        hits = int(np.sum(one.predict(LINEAR) == one.y))
        is_found = binomtest(hits, len(one.y), alternative="greater").pvalue <= 0.05
        yield "binomial test, share significant", is_found, one.evaluate(LINEAR)


def run_files(rest: np.ndarray, rows: list[tuple], paradigm: dict, steps: list) -> Results:
    """Run a study across subjects. A row is a file's person, a subject, a label and an onset."""
    manifest = pd.DataFrame(rows, columns=["person", "subject", "label", "onset"])
    manifest["file"] = manifest["subject"].astype(str) + "_raw.fif"
    info = mne.create_info(rest.shape[1], SFREQ, "eeg")
    with TemporaryDirectory() as folder:
        for row in manifest.drop_duplicates("file").itertuples():
            mne.io.RawArray(rest[row.person] * 1e-6, info).save(Path(folder, row.file))
        manifest.drop(columns="person").to_csv(path := Path(folder, "trials.csv"), index=False)
        study = {"dataset": str(path), "paradigm": paradigm, "evaluation": "cross-subject"}
        pipeline = {"name": "same", "steps": ["bandpower", "standard-scaler", *steps]}
        return run_study(study | {"pipelines": [pipeline]})


def averaging(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """Average each person's 80 common and 20 rare events."""
    labels, onsets = [mix(rng, 80, 20) for _ in rest], 1.5 * np.arange(100)
    samples = (SFREQ * onsets[:, np.newaxis]).astype(int) + np.arange(SFREQ + 1)
    means = [
        signal[:, samples[own == label]].mean(axis=1)
        for signal, own in zip(rest, labels, strict=True)
        for label in (0, 1)
    ]
    index = np.arange(len(means))
    data = Windows(POWER.transform(np.array(means)), index % 2, index // 2, index)
    rows = [(k, k, *row) for k, own in enumerate(labels) for row in zip(own, onsets, strict=True)]
    erp = {"name": "erp", "tmin": 0, "tmax": 1, "average": True}
    ours = run_files(rest, rows, erp, ["logistic-regression"])
    yield "unequal averages", data.score(LINEAR, BY_PERSON), ours


def duplicates(rest: np.ndarray, windows: Windows, rng: Rng) -> Rows:
    """File three of twelve people a second time, under other names."""
    labels, people = [mix(rng) for _ in rest], [*range(12), *rng.choice(12, 3, replace=False)]
    data = Windows.cut(rest[people]).labelled([labels[who] for who in people])
    rows = [
        (who, subject, label, TRIAL_SECONDS * trial)
        for subject, who in enumerate(people)
        for trial, label in enumerate(labels[who])
    ]
    paradigm = {"name": "windows", "length": 2, "step": 1}
    ours = run_files(rest, rows, paradigm, [{"name": "knn", "n_neighbors": 1}])
    yield "three people filed twice", data.score(NEAREST, BY_PERSON), ours


DESIGNS = [shuffled_windows, blocks, shared_clips, skew, person, groups, choosing, selecting]
DESIGNS += [oversampling, counting, averaging, duplicates]


def read_rest(folder: Path) -> np.ndarray:
    """Return 160 s of the first 12 people's rest, from 1 to 45 Hz, in microvolts."""
    raws = (mne.io.read_raw_edf(file) for file in sorted(folder.glob("Subject*_1.edf")))
    long = [raw for raw in raws if raw.times[-1] > N_TRIALS * TRIAL_SECONDS][:12]
    clean = [raw.pick(range(19)).load_data().filter(1, 45).resample(SFREQ) for raw in long]
    stop = N_TRIALS * TRIAL_SECONDS * SFREQ
    return np.array([raw.get_data(stop=stop, units="uV") for raw in clean])


def main() -> None:
    """Print a row for each mistake: means over the seeds, with standard deviations."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("eegmat", type=Path, help="the folder of eegmat's EDF files")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", nargs="+", choices=[design.__name__ for design in DESIGNS])
    options = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    windows = Windows.cut(rest := read_rest(options.eegmat))
    print_head(["Mistake", "Gives", "emoframe", "Verdicts", "Marks"])
    for design in DESIGNS:
        if options.only and design.__name__ not in options.only:
            continue
        rows = [
            {"name": name, "plain": float(plain), **results.summary().iloc[0]}
            for seed in range(options.seeds)
            for name, plain, results in design(rest, windows, np.random.default_rng(seed))
        ]
        for name, runs in pd.DataFrame(rows).groupby("name", sort=False):
            scores = [
                f"{runs[key].mean():.2f} ± {runs[key].std():.2f}" for key in ("plain", "score")
            ]
            print_row([name, *scores, *(dict(Counter(runs[key])) for key in ("verdict", "marks"))])


if __name__ == "__main__":
    main()

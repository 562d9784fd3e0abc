"""The paper's experiment."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from emoframe.components import Spec
from emoframe.datasets import recordings_of
from emoframe.errors import EmoframeError, UnsupportedSplitError, has_extra, listed, unknown
from emoframe.steps import Layout, is_stateless, make_steps
from emoframe.study import PaperStudy, Study, Workspace
from emoframe_apicella2021 import exhibits
from emoframe_apicella2021.bands import WHOLE_BAND
from emoframe_apicella2021.classifiers import Classifier
from emoframe_apicella2021.comparisons import COMPARISONS, TABLE_2, TABLE_3, comparison
from emoframe_apicella2021.reference import NORMATIVE_SCALE, SELF_SCALE, agreement, rescale

_SUBJECTS = {"quick": 2, "default": 4, "full": 25}
_QUICK = ("alpha-index", "whole-band-csp", "filter-bank-csp")
# 200 MB of features, of which a fold makes several copies.
_MOST_VALUES = 25e6


@dataclass(kw_only=True)
class ValenceStudy(PaperStudy):
    """Tables 2 and 3, Figures 2 and 4, within subjects, pooled and across subjects.

    Parameters
    ----------
    classifiers : sequence of {"knn", "svm", "lda", "ann"}, optional
        By default all four, or k-NN and LDA at the quick size.
    comparisons : sequence of str, optional
        The columns of Tables 2 and 3 to run. By default all that the data and the size allow.
    budget : int, optional
        The settings of Table 1 that each search tries. By default the classifier's own number, or
        3 at the quick size. Only the full size searches the comparisons too.
    dataset, paradigm, evaluation, size, effect, seed
        See :class:`emoframe.study.PaperStudy`.
    """

    classifiers: Sequence[Classifier] | None = None
    comparisons: Sequence[str] | None = None
    budget: int | None = None

    def __post_init__(self) -> None:
        for name in self.comparisons or ():
            if name not in COMPARISONS:
                raise unknown("comparison", name, COMPARISONS)
        if self.classifiers is not None and not self.classifiers:
            raise EmoframeError("classifiers is empty; name at least one, or leave it out.")

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``."""
        dataset = {"name": "apicella2021-simulated", "n_subjects": _SUBJECTS[self.size]}
        return dataset | ({"sfreq": 128.0} if self.size == "quick" else {})

    def run(self, workspace: Workspace) -> None:
        """Evaluate the proposed method and the comparisons, and check the labels' reference."""
        left_out = workspace.left_out
        probe = self._part(["dummy"], {"name": "pooled"})
        (dataset,) = probe.make_datasets()
        subjects = dataset.subject_list
        epochs, labels, _ = probe.make_paradigm().get_data(dataset, subjects[:1], True)
        pipelines = self._pipelines(epochs, len(subjects), left_out)
        negative = next((name for name in ("negative", "low") if name in labels), None)
        for name, folds in self._evaluations(len(subjects), left_out).items():
            options = {"name": name, "folds": folds, "positive": negative}
            try:
                workspace.evaluate(name, self._part(pipelines, options))
            except UnsupportedSplitError as error:
                left_out[name] = refusal = str(error)
        if not workspace.parts:
            raise UnsupportedSplitError(refusal)
        self._add_scores(workspace)
        try:
            _add_reference(workspace, dataset)
        except EmoframeError as error:
            left_out["figure2"] = str(error)

    def _evaluations(self, n_subjects: int, left_out: dict[str, str]) -> dict[str, int | None]:
        """Return the evaluations to run: in three folds, unless the user chose a split."""
        if "name" in self.evaluation:
            return {self.evaluation["name"]: None}
        folds: dict[str, int | None] = {"within-subject": 3, "pooled": 3}
        if self.evaluation.get("split") == "within-trial":
            left_out["cross-subject"] = "It holds out whole subjects, not parts of trials."
        else:
            folds["cross-subject"] = 3 if n_subjects > 2 else None
        return dict.fromkeys(folds) if "split" in self.evaluation else folds

    def _part(self, pipelines: Sequence[Spec], evaluation: Spec) -> Study:
        # The lower rate loses nothing below 48.5 Hz, and leaves fewer raw samples as features.
        rate = None if self.size == "full" else 128.0
        paradigm = {"name": "windows", "length": 2.0, "step": 1.0, "resample": rate, **WHOLE_BAND}
        return self.part(paradigm, pipelines, evaluation)

    def _pipelines(self, epochs: Any, n_subjects: int, left_out: dict[str, str]) -> list[Spec]:
        quick = self.size == "quick"
        names = list(
            self.classifiers or (("knn", "lda") if quick else ("knn", "svm", "lda", "ann"))
        )
        if "ann" in names and self.classifiers is None and not has_extra("torch"):
            names.remove("ann")
            left_out["ann"] = 'The network needs PyTorch: pip install "emoframe[torch]".'
        budget = 3 if quick and self.budget is None else self.budget
        pipelines: list[Spec] = [
            {"name": f"apicella2021-fbcsp-{name}", "label": f"proposed/{name}", "budget": budget}
            for name in names
        ]
        usual = _QUICK if quick else COMPARISONS
        for features in usual if self.comparisons is None else self.comparisons:
            try:
                values = _width(COMPARISONS[features], epochs) * len(epochs) * n_subjects
            except EmoframeError as error:
                left_out[features] = str(error)
                continue
            if values > _MOST_VALUES and self.size != "full" and self.comparisons is None:
                left_out[features] = (
                    f"Its features take about {values * 8 / 1e9:.1f} GB. Name it in `comparisons` "
                    "to run it."
                )
                continue
            pipelines += [
                comparison(features, n, budget if self.size == "full" else 0) for n in names
            ]
        return pipelines

    def _add_scores(self, workspace: Workspace) -> None:
        parts = [results for results in workspace.parts.values() if len(results.predictions)]
        if not parts:
            return
        summaries = [exhibits.summarise(results) for results in parts]
        summary, info = pd.concat(summaries), parts[0].info
        metric = info["evaluation"]["metric"].replace("_", " ")
        about = f"{metric}, with its standard deviation over subjects"
        classes = sorted(next(iter(info["datasets"].values()))["epochs"])
        positive = info["evaluation"]["positive"] or (classes[1] if len(classes) == 2 else None)
        of = f"of the class {positive!r}" if positive else f"averaged over {listed(classes)}"
        proposed = pd.concat(map(exhibits.proposed_table, parts, summaries))
        if len(proposed):
            caption = f"Filter bank and CSP, tuned: {about}. Precision, recall and F1 are {of}."
            workspace.add_table("proposed", proposed, caption)
            figure = exhibits.precision_figure(proposed)
            caption = f"F1, recall and precision {of}; red is chance. Verdicts are of the {metric}."
            workspace.add_figure("figure4", figure, caption)
        tuning = "searched" if self.size == "full" else "at their defaults, not searched"
        for name, columns, title in (
            ("table2", TABLE_2, "Asymmetry after ICA"),
            ("table3", TABLE_3, "Without prior knowledge"),
        ):
            if len(table := exhibits.comparison_table(summary, columns)):
                caption = (
                    f"{title}: {about}. Classifiers are {tuning}. The table verdicts has each "
                    "score's chance level, interval and marks."
                )
                workspace.add_table(name, table, caption)
        workspace.add_table("verdicts", summary, f"Every pipeline's {metric}, and its verdict.")


def _width(specs: Sequence[Spec], epochs: Any) -> int:
    """Count the most values that an epoch becomes, raising if the steps cannot take this data."""
    X = epochs[:1].get_data(units="uV")
    sizes = [0]
    for _, step in make_steps(specs, Layout(epochs.info["sfreq"], tuple(epochs.ch_names))):
        if is_stateless(step):
            X = step.transform(X)
            sizes.append(X.size)
    return max(sizes)


def _add_reference(workspace: Workspace, dataset: Any) -> None:
    """Compare each picture's normative rating with the mean of the subjects' own."""
    tables = []
    for subject in dataset.subject_list:
        for recording in recordings_of(dataset, subject):
            tables.append(trials := recording.read().trials)
            if not {"normative", "valence"} <= set(trials):
                raise EmoframeError(
                    "It needs the columns `normative` (1-7) and `valence` (1-5) for each trial."
                )
    trials = pd.concat(tables, ignore_index=True)
    ratings = trials[["normative", "valence"]].apply(pd.to_numeric, errors="coerce").dropna()
    scale = getattr(dataset, "rating_scale", None) or SELF_SCALE
    ratings["valence"] = rescale(ratings["valence"], scale)
    # Without a column that names the pictures, their normative ratings tell them apart.
    ratings["stimulus"] = trials.get("stimulus", trials["normative"])
    pictures = ratings.groupby("stimulus", as_index=False).agg(
        normative=("normative", "mean"),
        self_assessed=("valence", "mean"),
        n_ratings=("valence", "size"),
    )
    pictures.insert(2, "normative_rescaled", rescale(pictures["normative"], NORMATIVE_SCALE))
    found = agreement(pictures["normative_rescaled"], pictures["self_assessed"])
    caption = "Normative against mean self-assessed valence of each picture, both from 1 to 5."
    workspace.add_table("stimuli", pictures, "Each picture's ratings.")
    workspace.add_table("agreement", pd.DataFrame([asdict(found)]), caption)
    workspace.add_figure("figure2", exhibits.bland_altman_figure(pictures, found), caption)

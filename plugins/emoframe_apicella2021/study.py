"""The paper's experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from emoframe.components import Spec
from emoframe.errors import EmoframeError, UnsupportedSplitError, has_extra, require_extra, unknown
from emoframe.evaluations import Results
from emoframe.steps import Layout, is_stateless, make_steps
from emoframe.study import PaperStudy, Study, Workspace
from emoframe_apicella2021 import tables
from emoframe_apicella2021.bands import WHOLE_BAND
from emoframe_apicella2021.classifiers import TABLE_1, Classifier
from emoframe_apicella2021.comparisons import COMPARISONS, comparison
from emoframe_apicella2021.regressors import Regressor, regression

_SUBJECTS = {"quick": 2, "default": 4, "full": 25}
_QUICK = ("alpha-index", "whole-band-csp", "filter-bank-csp")
# 200 MB of features, of which a fold makes several copies.
_MOST_VALUES = 25e6
# Paradigm parameters that choose classes.
_OF_CLASSES = ("events", "threshold", "neutral")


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
    regressors : sequence of {"ridge", "svr", "ann"}
        Also predict each trial's ``valence`` rating as a number, with these after CSP.
    cnn : bool, str or mapping
        Also run a convolutional network on the windows' samples: ``True`` for
        ``apicella2021-cnn``, or another pipeline, such as ``eegnet``. With ``regressors`` it
        predicts the ratings too.
    dataset, paradigm, evaluation, size, effect, seed
        See :class:`emoframe.study.PaperStudy`.
    """

    classifiers: Sequence[Classifier] | None = None
    comparisons: Sequence[str] | None = None
    budget: int | None = None
    regressors: Sequence[Regressor] = ()
    cnn: bool | str | dict[str, Any] = False

    def __post_init__(self) -> None:
        for name in self.comparisons or ():
            if name not in COMPARISONS:
                raise unknown("comparison", name, COMPARISONS)
        if self.classifiers is not None and not self.classifiers:
            raise EmoframeError("classifiers is empty; name at least one, or leave it out.")
        if "ann" in self.regressors:  # It would otherwise be missed only after the classes.
            require_extra("torch", "The regressor ann")

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``."""
        dataset = {"name": "apicella2021-simulated", "n_subjects": _SUBJECTS[self.size]}
        return dataset | ({"sfreq": 128.0} if self.size == "quick" else {})

    def run(self, workspace: Workspace) -> None:
        """Evaluate the proposed method and the comparisons, and check the labels' reference."""
        left_out = workspace.left_out
        (dataset,) = self.part(self._paradigm, ["dummy"], "pooled").make_datasets()
        subjects = dataset.subject_list
        epochs, labels = self.preview(self._paradigm)
        pipelines = self._pipelines(epochs, len(subjects), left_out)
        studies = [
            self.part(self._paradigm, pipelines, {"name": name, "folds": folds})
            for name, folds in self._evaluations(len(subjects), left_out).items()
        ]
        if "positive" not in self.evaluation:
            studies = [_of_negative_class(study, labels) for study in studies]
        of_classes = self._evaluate_classes(workspace, studies)
        network = next((spec["name"] for spec in self._network()), "")
        is_searched = self._comparisons_budget != 0
        tables.add_classes(workspace, of_classes, is_searched=is_searched, network=network)
        if self.regressors:
            tables.add_ratings(workspace, self._evaluate_ratings(workspace))
        try:
            tables.add_reference(workspace, dataset)
        except EmoframeError as error:
            left_out["figure2"] = str(error)

    @property
    def _paradigm(self) -> Spec:
        # The lower rate loses nothing below 48.5 Hz, and leaves fewer raw samples as features.
        rate = None if self.size == "full" else 128.0
        return {"name": "windows", "length": 2.0, "step": 1.0, "resample": rate, **WHOLE_BAND}

    @property
    def _budget(self) -> int | None:
        return 3 if self.size == "quick" and self.budget is None else self.budget

    @property
    def _comparisons_budget(self) -> int | None:
        return self._budget if self.size == "full" else 0

    def _evaluations(self, n_subjects: int, left_out: dict[str, str]) -> dict[str, int | None]:
        """Return the evaluations to run: in three folds, unless the user chose a split."""
        if "name" in self.evaluation:
            return {self.evaluation["name"]: None}
        folds: dict[str, int | None] = {"within-subject": 3}
        if n_subjects == 1:
            left_out["pooled"] = left_out["cross-subject"] = "The data has only one subject."
        elif self.evaluation.get("split") == "within-trial":
            folds["pooled"] = 3
            left_out["cross-subject"] = "It holds out whole subjects, not parts of trials."
        else:
            folds |= {"pooled": 3, "cross-subject": 3 if n_subjects > 2 else None}
        return dict.fromkeys(folds) if "split" in self.evaluation else folds

    def _evaluate_classes(self, workspace: Workspace, studies: Sequence[Study]) -> list[Results]:
        """Run the evaluations that the data supports or, if there is none, the nearest."""
        ran, refusals = {}, {}
        for study in studies:
            name = study.evaluation.name
            try:
                ran[name] = workspace.evaluate(name, study)
            except UnsupportedSplitError as error:
                refusals[name] = str(error)
        if not ran:
            results = self.evaluate(workspace, studies[0])
            refusals.pop(results.info["evaluation"]["name"], None)
            for name, why in refusals.items():
                workspace.left_out.setdefault(name, why)
            return [results]
        instead = f"The study reports only {' and '.join(ran)}."
        workspace.left_out |= {name: f"{why} {instead}" for name, why in refusals.items()}
        return list(ran.values())

    def _evaluate_ratings(self, workspace: Workspace) -> list[Results]:
        """Predict the rating itself, under each evaluation that ran for the classes."""
        pipelines = [regression(name, self._budget) for name in dict.fromkeys(self.regressors)]
        studies = [
            _of_ratings(workspace.studies[part], [*pipelines, *self._network()])
            for part in workspace.parts
        ]
        ran = []
        for study in studies:
            part = f"ratings-{study.evaluation.name}"
            try:
                ran.append(workspace.evaluate(part, study))
            except UnsupportedSplitError as error:
                workspace.left_out[part] = str(error)
            except EmoframeError as error:  # The data has no ratings, say.
                workspace.left_out["ratings"] = str(error)
                break
        if ran and (keys := [key for key in ("events", "neutral") if self.paradigm.get(key)]):
            workspace.warnings.append(
                "The ratings are predicted for every rated trial, including those that "
                f"`{'` and `'.join(keys)}` left out of the classes."
            )
        return ran

    def _network(self) -> list[dict[str, Any]]:
        if self.cnn is False:
            return []
        spec = "apicella2021-cnn" if self.cnn is True else self.cnn
        given = spec if isinstance(spec, dict) else {"name": spec}
        return [{"name": "apicella2021-cnn", **given, "label": "samples/cnn"}]

    def _pipelines(self, epochs: Any, n_subjects: int, left_out: dict[str, str]) -> list[Spec]:
        quick = self.size == "quick"
        names = list(dict.fromkeys(self.classifiers or (("knn", "lda") if quick else TABLE_1)))
        if "ann" in names and self.classifiers is None and not has_extra("torch"):
            names.remove("ann")
            left_out["ann"] = 'The network needs PyTorch: pip install "emoframe[torch]".'
        budget = self._budget
        pipelines: list[Spec] = [
            {"name": f"apicella2021-fbcsp-{name}", "label": f"proposed/{name}", "budget": budget}
            for name in names
        ]
        pipelines += self._network()
        usual = _QUICK if quick else COMPARISONS
        for features in usual if self.comparisons is None else dict.fromkeys(self.comparisons):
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
            pipelines += [comparison(features, name, self._comparisons_budget) for name in names]
        return pipelines


def _of_negative_class(study: Study, labels: set[Any]) -> Study:
    """Make precision and recall those of the negative class, as in the paper, if there is one."""
    negative = next((name for name in ("negative", "low") if name in labels), None)
    evaluation = study.evaluation.model_copy(update={"positive": negative})
    return study.model_copy(update={"evaluation": evaluation})


def _of_ratings(study: Study, pipelines: Sequence[Spec]) -> Study:
    """Turn a benchmark of classes into one of ratings, with the same kind of windows and folds."""
    paradigm = {key: value for key, value in study.paradigm.items() if key not in _OF_CLASSES}
    changes = {
        "paradigm": paradigm | {"name": "affect", "task": "regression"},
        "pipelines": list(pipelines),
        "evaluation": study.evaluation.model_dump(exclude={"metric", "positive"}),
    }
    return Study.from_mapping(study.model_dump(exclude_none=True) | changes)


def _width(specs: Sequence[Spec], epochs: Any) -> int:
    """Count the most values that an epoch becomes, raising if the steps cannot take this data."""
    X = epochs[:1].get_data(units="uV")
    sizes = [0]
    for _, step in make_steps(specs, Layout(epochs.info["sfreq"], tuple(epochs.ch_names))):
        if is_stateless(step):
            X = step.transform(X)
            sizes.append(X.size)
    return max(sizes)

"""The paper's experiment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from emoframe.components import Spec
from emoframe.errors import EmoframeError, listed
from emoframe.evaluations import Results
from emoframe.io import match_channels
from emoframe.pipelines import build_pipeline, fit_estimator
from emoframe.study import PaperStudy, Study, Workspace
from emoframe_iacoviello2015 import figures, tables
from emoframe_iacoviello2015.selection import MAX_CORRELATION
from emoframe_iacoviello2015.wavelet import Keep

COMBINED = "combined"

_SUBJECTS = {"quick": 2, "default": 4, "full": 10}
_SPLITS = {"quick": 2, "default": 5, "full": 20}
_SEARCH: dict[str, dict[str, Any]] = {
    "quick": {"budget": 3, "folds": 3},
    "default": {},
    "full": {"grid": "wide"},
}
# The paper's random splits, and the same with the classes left as they come.
_HOLDOUTS = ("balanced-holdout", "repeated-holdout")
_WHOSE_MODELS = {
    "cross-subject": " A subject's row is of the models that were trained on the other subjects.",
    "pooled": " A subject's row is of the models that were trained on all subjects.",
}
_PARADIGM = {"name": "windows", "length": 3.6, "fmin": 1.0, "fmax": 46.0}


@dataclass(kw_only=True)
class DisgustStudy(PaperStudy):
    """Tables 2 and 3 and Figures 7 and 8: each channel alone, and all combined.

    Parameters
    ----------
    channel : str, optional
        The channel of the tables and of Figure 7. By default T8, or all combined if there is none.
    keep, norms, max_correlation
        See :class:`MeyerFilter`, :class:`SubTrialFeatures` and :class:`PCASelection`.
    budget : int, optional
        Try only so many settings of C and gamma in each search.
    dataset, paradigm, evaluation, size, effect, seed
        See :class:`emoframe.study.PaperStudy`.
    """

    channel: str | None = None
    keep: Keep = "detail"
    norms: bool = False
    max_correlation: float = MAX_CORRELATION
    budget: int | None = None

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``."""
        dataset = {"name": "iacoviello2015-simulated", "n_subjects": _SUBJECTS[self.size]}
        return dataset | ({"n_trials": 30, "sfreq": 125.0} if self.size == "quick" else {})

    def run(self, workspace: Workspace) -> None:
        """Evaluate every channel, and add the tables and figures."""
        ch_names = self.preview(_PARADIGM)[0].ch_names
        try:
            focus = ch_names[match_channels([self.channel or "T8"], ch_names, "The data")[0]]
        except EmoframeError as error:
            if self.channel is not None:
                raise
            focus, workspace.left_out["T8"] = (
                COMBINED,
                f"{error} The tables are of all channels combined.",
            )
        pipelines = [self._pipeline(name) for name in (*ch_names, COMBINED)]
        results = self.evaluate(workspace, self.part(_PARADIGM, pipelines, self._evaluation()))
        if not results.failures:
            study = workspace.studies[results.info["evaluation"]["name"]]
            self._add_exhibits(workspace, study, results, focus, ch_names)

    def _pipeline(self, channel: str) -> Spec:
        return {
            "name": "iacoviello2015-svm",
            "label": channel,
            "channels": None if channel == COMBINED else [channel],
            "keep": self.keep,
            "norms": self.norms,
            "max_correlation": self.max_correlation,
            **_SEARCH[self.size],
            **({} if self.budget is None else {"budget": self.budget}),
        }

    def _evaluation(self) -> Spec:
        """Return the paper's splits, without their options if the user chose another kind."""
        if self.evaluation.get("split", _HOLDOUTS[0]) not in _HOLDOUTS:
            return "within-subject"
        splits = {"split": _HOLDOUTS[0], "folds": _SPLITS[self.size], "test_size": 0.6}
        return {"name": "within-subject", **splits}

    def _add_exhibits(
        self,
        workspace: Workspace,
        study: Study,
        results: Results,
        focus: str,
        ch_names: list[str],
    ) -> None:
        evaluation = study.evaluation
        as_published = evaluation.name == "within-subject" and evaluation.split in _HOLDOUTS
        where = "all channels combined" if focus == COMBINED else focus
        if as_published:
            predictions = tables.assign_sets(results.predictions, self.seed)
            about = "balanced accuracy of the on-line set, within-subject"
        else:
            predictions = results.predictions.assign(online=True)
            about = f"balanced accuracy, {evaluation.name} and not in the paper's splits"
        whose = _WHOSE_MODELS.get(evaluation.name, "")
        online = predictions[predictions["online"]]
        overall, scores = tables.accuracies(results, online), tables.by_subject(results, online)
        if unscored := tables.of_one_class(online):
            workspace.left_out[f"the accuracy of subject {listed(unscored)}"] = (
                "A subject with only one class has no balanced accuracy."
            )
        own = predictions[predictions["pipeline"] == focus]
        folds = results.folds[results.folds["pipeline"] == focus]
        chosen = tables.choices(folds, own, ch_names if focus == COMBINED else [focus])

        table = tables.hyperparameters(chosen)
        caption = f"The chosen C and gamma, and the {about}; sd is over splits.{whose}"
        if as_published:
            table = table.join(self._other_accuracies(study, results, focus, table, own))
            caption += " The medians come from all splits, so the accuracy at them is optimistic."
        else:
            workspace.left_out["table2: accuracy_at_medians, test_accuracy"] = (
                "They belong to the paper's random splits within a subject."
            )
        judged = scores.xs(focus, level="pipeline")
        table["accuracy"] = judged["accuracy"]
        table["sd"] = tables.sd_over_splits(results, own[own["online"]]).drop(unscored)
        table = table.join(judged[tables.JUDGEMENT])
        title = f"Table 2. Each subject's classifier at {where}"
        workspace.add_table("table2", table.reset_index(), caption, title=title)
        workspace.add_table(
            "table3",
            tables.selected_features(chosen),
            "Each subject's commonest selection, numbered as in the paper's Table 1, and the share "
            f"of the variance that the two components keep.{whose}",
            title=f"Table 3. The features that PCA selects at {where}",
        )
        if len(scored := table.drop(unscored)):
            workspace.add_figure(
                "figure7",
                figures.subject_bars(scored, where),
                f"Each subject's {about}. Whiskers are the standard deviation over splits, where "
                "there are several.",
                title=f"Figure 7. Accuracy of each subject at {where}",
            )
        _add_channels(workspace, overall, scores, ch_names, about)

    def _other_accuracies(
        self, study: Study, results: Results, focus: str, table: pd.DataFrame, own: pd.DataFrame
    ) -> pd.DataFrame:
        """Score each subject at the median C and gamma, and on the paper's test set."""
        again = tables.by_subject(results, self._at_medians(study, focus, table, own))
        other = pd.DataFrame({"accuracy_at_medians": again["accuracy"].droplevel("pipeline")})
        other["accuracy_at_medians verdict"] = "not tested"
        tested = pd.DataFrame(columns=["accuracy", "verdict"], dtype=float)
        if len(test_set := own[~own["online"]]):
            tested = tables.by_subject(results, test_set).droplevel("pipeline")
        other["test_accuracy"] = tested["accuracy"]
        other["test_accuracy verdict"] = tested["verdict"]
        return other

    def _at_medians(
        self, study: Study, focus: str, table: pd.DataFrame, predictions: pd.DataFrame
    ) -> pd.DataFrame:
        """Predict each split's on-line set again, with the subject's median C and gamma."""
        again = []
        for fold in study.make_evaluation().iter_folds():
            # The run may have skipped a subject who has too few trials for the search.
            if (subject := fold.metadata["subject"].iloc[0]) not in table.index:
                continue
            medians = table.loc[subject]
            pipeline = build_pipeline(self._pipeline(focus), fold.layout, self.seed).estimator
            pipeline.set_params(
                svm__C=2 ** medians["log2_C_median"], svm__gamma=2 ** medians["log2_gamma_median"]
            )
            codes = fit_estimator(pipeline, fold.X_train, fold.y_train, fold.context).predict(
                fold.X_test
            )
            labels = np.array(fold.context.class_names)[codes]
            again.append(fold.metadata.assign(fold=fold.index, prediction=labels))
        keys = ["subject", "fold", "session", "run", "trial", "onset"]
        online = predictions[predictions["online"]].drop(columns="prediction")
        return online.merge(pd.concat(again)[[*keys, "prediction"]], on=keys)


def _add_channels(
    workspace: Workspace,
    overall: pd.DataFrame,
    scores: pd.DataFrame,
    ch_names: list[str],
    about: str,
) -> None:
    """Add the exhibits that compare channels, from their scores over all subjects and in each."""
    workspace.add_table(
        "channels",
        tables.by_channel(scores, [*ch_names, COMBINED]).reset_index(),
        f"The {about}. above_chance names the channels that have that verdict.",
        title="Accuracy of each channel alone, and of all combined",
    )
    verdicts = pd.concat([pd.concat({"all": overall}, names=["subject"]), scores])
    workspace.add_table(
        "verdicts",
        verdicts.rename_axis(["subject", "channel"]).reset_index(),
        f"The {about}, for all subjects and for each. A subject's p-values allow for the number "
        "of channels, but not for the number of subjects.",
        title="The verdict on each channel",
    )
    found = overall.index[overall["verdict"] == "above-chance"]
    workspace.add_figure(
        "figure8",
        figures.accuracy_maps(overall, scores, ch_names),
        f"The {about}. A ring, or a filled bar, marks the verdict above-chance. Over all subjects "
        f"it goes to {listed(found) or 'no channel'}.",
        title="Figure 8. Accuracy of each channel on the scalp",
    )

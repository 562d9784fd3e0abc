"""The paper's experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from emoframe.components import Spec
from emoframe.errors import EmoframeError, UnsupportedSplitError, listed
from emoframe.evaluations import Results
from emoframe.io import match_channels
from emoframe.pipelines import build_pipeline, fit_estimator
from emoframe.study import PaperStudy, Study, Workspace
from emoframe_iacoviello2015 import figures, tables
from emoframe_iacoviello2015.wavelet import Keep

COMBINED = "combined"

_SUBJECTS = {"quick": 2, "default": 4, "full": 10}
_SPLITS = {"quick": 2, "default": 5, "full": 20}
_SEARCH: dict[str, dict[str, Any]] = {
    "quick": {"budget": 3, "folds": 3},
    "default": {},
    "full": {"grid": "wide"},
}
_PARADIGM = {"name": "windows", "length": 3.6, "fmin": 1.0, "fmax": 46.0}


@dataclass(kw_only=True)
class DisgustStudy(PaperStudy):
    """Tables 2 and 3 and Figures 7 and 8: each channel alone, and all combined.

    Parameters
    ----------
    channel : str, optional
        The channel of the tables and of Figure 7. By default T8, or all combined if there is none.
    keep, norms
        See :class:`MeyerFilter` and :class:`SubTrialFeatures`.
    budget : int, optional
        Try only so many settings of C and gamma in each search.
    dataset, paradigm, evaluation, size, effect, seed
        See :class:`emoframe.study.PaperStudy`.
    """

    channel: str | None = None
    keep: Keep = "detail"
    norms: bool = False
    budget: int | None = None

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``."""
        dataset = {"name": "iacoviello2015-simulated", "n_subjects": _SUBJECTS[self.size]}
        return dataset | ({"n_trials": 30, "sfreq": 125.0} if self.size == "quick" else {})

    def run(self, workspace: Workspace) -> None:
        """Evaluate every channel, and add the tables and figures."""
        ch_names = self._ch_names()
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
        study, results = self._evaluate(workspace, pipelines)
        if not results.failures:
            self._add_exhibits(workspace, study, results, focus, ch_names)

    def _ch_names(self) -> list[str]:
        probe = self.part(_PARADIGM, ["dummy"], "within-subject")
        (dataset,) = probe.make_datasets()
        return probe.make_paradigm().get_data(dataset, dataset.subject_list[:1], True)[0].ch_names

    def _pipeline(self, channel: str) -> Spec:
        return {
            "name": "iacoviello2015-svm",
            "label": channel,
            "channels": None if channel == COMBINED else [channel],
            "keep": self.keep,
            "norms": self.norms,
            **_SEARCH[self.size],
            **({} if self.budget is None else {"budget": self.budget}),
        }

    def _evaluate(self, workspace: Workspace, pipelines: Sequence[Spec]) -> tuple[Study, Results]:
        """Use the paper's splits, or hold out subjects if they have too few trials for those."""
        splits = {"split": "repeated-holdout", "folds": _SPLITS[self.size], "test_size": 0.6}
        if self.evaluation.get("split", splits["split"]) != splits["split"]:
            splits = {}
        study = self.part(_PARADIGM, pipelines, {"name": "within-subject", **splits})
        try:
            return study, workspace.evaluate(study.evaluation.name, study)
        except UnsupportedSplitError as error:
            if self.evaluation or len(study.make_datasets()[0].subject_list) < 2:
                raise
            workspace.left_out["within-subject"] = f"{error} Subjects were held out instead."
        study = self.part(_PARADIGM, pipelines, "cross-subject")
        return study, workspace.evaluate("cross-subject", study)

    def _add_exhibits(
        self,
        workspace: Workspace,
        study: Study,
        results: Results,
        focus: str,
        ch_names: list[str],
    ) -> None:
        as_published = study.evaluation.name == "within-subject"
        as_published &= study.evaluation.split == "repeated-holdout"
        predictions = results.predictions.assign(online=True)
        if as_published:
            predictions = tables.assign_sets(results.predictions, self.seed)
        online = predictions[predictions["online"]]
        overall, scores = tables.accuracies(results, online), tables.by_subject(results, online)
        own = predictions[predictions["pipeline"] == focus]
        folds = results.folds[results.folds["pipeline"] == focus]
        chosen = tables.choices(folds, own, ch_names if focus == COMBINED else [focus])
        table = tables.hyperparameters(chosen)
        where = "all channels combined" if focus == COMBINED else focus
        about = f"balanced accuracy, {study.evaluation.name}"
        caption = f"C, gamma and {about}, at {where}; sd is over splits."
        tested = pd.DataFrame(columns=["accuracy", "verdict"], dtype=float)
        if as_published:
            again = tables.by_subject(results, self._at_medians(study, focus, table, own))
            table["accuracy_at_medians"] = again["accuracy"].droplevel("pipeline")
            if len(test_set := own[~own["online"]]):
                tested = tables.by_subject(results, test_set).droplevel("pipeline")
            table["test_accuracy"] = tested["accuracy"]
            caption += (
                " The verdict is that of accuracy. The medians come from all splits, so the "
                "accuracy at them is optimistic, and is not tested."
            )
        else:
            workspace.left_out["table2: accuracy_at_medians, test_accuracy"] = (
                "They belong to the paper's random splits within a subject."
            )
        judged = scores.xs(focus, level="pipeline")
        table["accuracy"] = judged["accuracy"]
        table["sd"] = tables.sd_over_splits(results, own[own["online"]])
        table = table.join(judged[tables.JUDGEMENT])
        if as_published:
            table["test_accuracy_verdict"] = tested["verdict"]
        workspace.add_table("table2", table.reset_index(), caption)
        caption = f"The features that PCA selected most often at {where}."
        workspace.add_table("table3", tables.selected_features(chosen), caption)
        channels = scores["accuracy"].unstack("pipeline").loc[table.index, [*ch_names, COMBINED]]
        caption = f"Each channel alone, and all combined: {about}. See the table verdicts."
        workspace.add_table("channels", channels.reset_index(), caption)
        verdicts = pd.concat([pd.concat({"all": overall}, names=["subject"]), scores])
        caption = (
            f"Each channel's {about}, for all subjects and for each. A subject's p-values allow "
            "for the number of channels, but not for the number of subjects."
        )
        workspace.add_table(
            "verdicts", verdicts.rename_axis(["subject", "channel"]).reset_index(), caption
        )
        caption = (
            f"Each subject at {where}: {about}, with the standard deviation over splits. A bar is "
            "filled only if its verdict is above-chance."
        )
        workspace.add_figure("figure7", figures.subject_bars(table, where), caption)
        maps = figures.accuracy_maps(channels[ch_names], overall.loc[ch_names])
        found = overall.index[overall["verdict"] == "above-chance"]
        caption = f"Each channel alone: {about}. Over all subjects, the verdict is above-chance "
        caption += f"for {listed(found) or 'none'}; the table verdicts has the rest."
        workspace.add_figure("figure8", maps, caption)

    def _at_medians(
        self, study: Study, focus: str, table: pd.DataFrame, predictions: pd.DataFrame
    ) -> pd.DataFrame:
        """Predict each split's on-line set again, with the subject's median C and gamma."""
        again = []
        for fold in study.make_evaluation().iter_folds():
            medians = table.loc[fold.metadata["subject"].iloc[0]]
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

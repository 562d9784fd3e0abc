from dataclasses import dataclass

import pytest

from emoframe.errors import UnsupportedSplitError
from emoframe.evaluations import Runtime
from emoframe.study import PaperStudy, Workspace, run_study


@dataclass(kw_only=True)
class Paper(PaperStudy):
    published: dict
    n_subjects: int = 3
    n_trials: int = 8

    def simulation(self):
        sizes = {"n_subjects": self.n_subjects, "n_trials": self.n_trials}
        return {"name": "simulated", "duration": 2, "channels": ["F3", "F4"], **sizes}

    def run(self, workspace):
        self.evaluate(workspace, self.part("windows", ["bandpower-lr"], self.published))


@pytest.mark.parametrize(
    ("published", "sizes", "ran"),
    [
        ({"name": "within-subject"}, {"n_trials": 2}, "cross-subject"),
        ({"name": "cross-subject", "folds": 3}, {"n_subjects": 1}, "within-subject"),
        ({"name": "cross-subject", "folds": 10}, {}, "cross-subject"),
    ],
)
def test_a_study_falls_back_and_says_so(published, sizes, ran):
    results = run_study(Paper(published=published | {"metric": "roc_auc"}, **sizes))
    (row,) = results.summary().itertuples()
    assert (row.part, row.evaluation, row.metric) == (ran, ran, "roc_auc")
    (said,) = [text for text in results.info["warnings"] if text.startswith("Left out")]
    assert f"{published['name']} cannot run" in said
    assert f"ran {ran} in its default folds instead" in said


def test_the_top_of_the_report_says_so_too(tmp_path):
    run_study(Paper(published={"name": "within-subject"}, n_trials=2), tmp_path)
    top = (tmp_path / "report.html").read_text("utf-8").partition("</header>")[0]
    assert "had to leave out or replace within-subject." in top


def test_data_that_supports_the_paper_needs_no_word():
    results = run_study(Paper(published={"name": "within-subject", "folds": 4}))
    assert results.folds["fold"].nunique() == 4
    assert not [text for text in results.info["warnings"] if text.startswith("Left out")]


def test_the_users_own_split_is_not_replaced():
    study = Paper(published={"name": "cross-subject"}, evaluation={"folds": 10})
    with pytest.raises(UnsupportedSplitError, match="cross-subject cannot run"):
        run_study(study)


def test_data_that_supports_nothing_gets_the_first_refusal():
    with pytest.raises(UnsupportedSplitError, match="within-subject cannot run"):
        run_study(Paper(published={"name": "within-subject"}, n_subjects=1, n_trials=2))


def test_parts_that_fall_back_for_different_reasons_each_say_why():
    paper = Paper(published={})
    with Runtime() as runtime:
        workspace = Workspace(runtime)
        for part, folds in ("a", 10), ("b", 10), ("c", 12):
            evaluation = {"name": "cross-subject", "folds": folds}
            paper.evaluate(workspace, paper.part("windows", ["dummy"], evaluation), part)
    assert list(workspace.left_out) == ["cross-subject", "cross-subject in c"]
    assert "not 12" in workspace.left_out["cross-subject in c"]


def test_the_workspace_keeps_what_ran_or_else_the_papers_own_study():
    with Runtime() as runtime:
        ran, refused = Workspace(runtime), Workspace(runtime)
        Paper(published={"name": "within-subject"}, n_trials=2).run(ran)
        with pytest.raises(UnsupportedSplitError):
            Paper(published={"name": "pooled"}, n_subjects=1, n_trials=2).run(refused)
    assert (list(ran.studies), list(refused.studies)) == (["cross-subject"], ["pooled"])

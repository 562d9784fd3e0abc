from copy import deepcopy
from dataclasses import dataclass, field

import pytest

import emoframe
from emoframe import EmoframeError
from emoframe.cli.run import parse_settings
from emoframe.study.running import resolve_study

STUDY = {
    "dataset": "simulated",
    "paradigm": {"name": "affect", "length": 2},
    "pipelines": ["dummy", "xdawn-lr"],
    "evaluation": "cross-subject",
}


@pytest.mark.parametrize("resolved", [False, True])
def test_dots_lead_into_items_names_and_lists(resolved):
    before = deepcopy(STUDY)
    settings = ["paradigm.target=arousal", "evaluation.folds=3", "pipelines.xdawn-lr.nfilter=4"]
    settings += ["pipelines.0.label=guess", "dataset.n_subjects=2"]
    study = resolve_study(resolve_study(STUDY) if resolved else STUDY, parse_settings(settings))
    assert study.paradigm == {"name": "affect", "length": 2, "target": "arousal"}
    assert (study.evaluation.name, study.evaluation.folds) == ("cross-subject", 3)
    assert study.pipelines == [
        {"name": "dummy", "label": "guess"},
        {"name": "xdawn-lr", "nfilter": 4},
    ]
    assert study.dataset == {"name": "simulated", "n_subjects": 2}
    assert before == STUDY


def test_an_item_is_replaced_before_anything_is_set_in_it(tmp_path):
    manifest = str(tmp_path / "recordings.csv")
    study = resolve_study(STUDY, {"dataset.events.face": 2, "dataset": manifest})
    assert study.dataset == {"name": "recordings", "manifest": manifest, "events": {"face": 2}}


def test_a_registered_study_keeps_the_rest_of_a_default_mapping(registry):
    @dataclass
    class Own:
        options: dict[str, int] = field(default_factory=lambda: {"a": 1, "b": 2})

        def run(self, workspace): ...

    class Plugin:
        @emoframe.hookimpl
        def emoframe_studies(self):
            return [emoframe.Component("own", Own)]

    registry.register(Plugin(), "own")
    assert resolve_study("own", {"options.b": 3}).options == {"a": 1, "b": 3}
    with pytest.raises(EmoframeError, match="Did you mean 'options'"):
        resolve_study("own", {"option.b": 3})


def test_nested_keys_reach_the_study_behind_a_registered_one():
    assert resolve_study("demo", {"paradigm.length": 4}).paradigm["length"] == 4
    params = {"study": STUDY, "paradigm.target": "arousal", "study.evaluation.folds": 2}
    study = resolve_study("learning-curve", params).benchmark()
    assert study.paradigm == STUDY["paradigm"] | {"target": "arousal"}
    assert study.evaluation.folds == 2


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"paradigm.length.x": 1}, "paradigm.length is 2"),
        ({"pipelines.2.x": 1}, r"pipelines is a list \(dummy, xdawn-lr\)"),
        ({"paradigm.": 1}, "is not a key"),
        ({"paradim.length": 1}, "Did you mean 'paradigm'"),
        ({"evaluation.fold": 1}, "Did you mean 'folds'"),
    ],
)
def test_mistakes_are_named(params, message):
    with pytest.raises(EmoframeError, match=message):
        resolve_study(STUDY, params)

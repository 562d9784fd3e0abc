import inspect
import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import emoframe
from emoframe import hookspecs, steps
from emoframe.registry import KINDS
from emoframe.scaffold.json_schema import study_schema
from emoframe.study.loading import parse_yaml

DOCS = Path(__file__).parents[2] / "docs"
STUDY = """\
dataset: {name: recordings, manifest: recordings.csv, events: {house: 1, face: [2, x]}, code: 7}
paradigm: {name: erp, baseline: [null, 0], fmin: 1, device: muse, preprocess: [notch]}
pipelines:
  - tangent-lr
  - {name: xdawn-lr, nfilter: 3, label: three}
  - name: my-svm
    steps: [bandpower, {name: per-subject, transformer: standard-scaler}, {name: svm, kernel: rbf}]
    search: {svm__C: [0.1, 1, 10]}
evaluation: {name: cross-subject, folds: 3, split: stratified}
seed: 0
"""


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(json.dumps(study_schema(), allow_nan=False))
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_sound_studies_fit_the_schema(validator):
    validator.validate(parse_yaml(STUDY))
    short = {"paradigm": "windows", "pipelines": ["dummy"], "evaluation": "pooled"}
    validator.validate(short | {"datasets": ["data/a.CSV", "simulated"]})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("seed:", "sed:"),
        ("seed: 0", "datasets: [simulated]"),
        ("tangent-lr", "tangent"),
        ("nfilter", "filters"),
        ("kernel", "kernal"),
        ("[bandpower", "[bandpowr"),
        ("fmin: 1", "fmin: low"),
        ("muse", "moose"),
        ("[notch]", "[nudge]"),
        ("manifest: recordings.csv, ", ""),
        ("cross-subject", "cross-person"),
        ("stratified", "random"),
        ("folds", "fold"),
    ],
)
def test_mistakes_do_not(validator, old, new):
    assert not validator.is_valid(parse_yaml(STUDY.replace(old, new)))


def test_the_schema_command(cli, tmp_path, validator):
    assert cli("schema", "--out", tmp_path / "study.json").exit_code == 0
    assert json.loads((tmp_path / "study.json").read_text()) == validator.schema


def test_show_lists_inherited_parameters_with_their_meaning(cli):
    lines = {line.split()[0]: line for line in cli("show", "affect").stdout.splitlines() if line}
    assert re.fullmatch(r"length +2.0 +float +Length of a window, in seconds.", lines["length"])
    assert re.match(r'target +"valence" +str', lines["target"])
    assert re.match(r"fmin +null +float \| None +Edges of", lines["fmin"])
    assert re.search(r"sfreq +\(from the data\)", cli("show", "bandpower").stdout)
    assert re.search(r"manifest +\(required\)", cli("show", "recordings").stdout)
    assert "TP9 AF7 AF8 TP10" in cli("show", "muse").stdout


@pytest.mark.slow
def test_show_covers_every_component(cli):
    for name in {entry.item.name for entry in emoframe.get_registry().entries()}:
        assert cli("show", name).stdout.startswith(f"{name} (")
    both = json.loads(cli("show", "deap", "--json").stdout)
    assert [row["kind"] for row in both] == ["dataset", "study"]
    assert len(json.loads(cli("show", "deap", "--json", "--kind", "studies").stdout)) == 1
    result = cli("show", "svmm")
    assert (result.exit_code, "Did you mean 'svm'" in result.stderr) == (2, True)


def test_plugins_lists_versions(cli):
    assert re.search(rf"corpora +{emoframe.__version__} +14\n", cli("plugins").stdout)


def test_the_manual_has_every_hook_and_the_whole_step_protocol():
    page = (DOCS / "plugins.md").read_text()
    hooks = {name: hook for name, hook in vars(hookspecs).items() if name.startswith("emoframe_")}
    assert set(hooks) == set(KINDS.values()) == set(re.findall(r"`(emoframe_\w+)\(\)", page))
    for name, hook in hooks.items():
        signature = str(inspect.signature(hook)).replace("emoframe.components.", "")
        assert f"`{name}{signature}`" in page
    for term in re.findall(r"^``(.+?)``", steps.__doc__, re.MULTILINE):
        assert f"`{term}`" in page

import json
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path
from types import SimpleNamespace

import pytest

import emoframe
from emoframe import (
    Component,
    Device,
    EmoframeError,
    EmoframeWarning,
    Registry,
    hookimpl,
    hookspecs,
)
from emoframe.registry import KINDS


def plugin(**hooks):
    return SimpleNamespace(**{name: hookimpl(lambda i=items: i) for name, items in hooks.items()})


def test_every_hook_has_a_kind():
    assert {name for name in vars(hookspecs) if name.startswith("emoframe_")} == set(KINDS.values())


@pytest.mark.parametrize(("kind", "hook"), KINDS.items())
def test_each_hook_registers_its_kind(kind, hook):
    item = Device("x", ["Cz"], 100.0) if kind == "device" else Component("x", dict)
    registry = Registry()
    registry.register(plugin(**{hook: [item]}), "mine")
    assert [(e.kind, e.plugin, e.item) for e in registry.entries()] == [(kind, "mine", item)]


def test_the_core_comes_through_its_entry_point():
    core = {entry.kind for entry in emoframe.get_registry().entries() if entry.plugin == "core"}
    assert core == set(KINDS)


def test_every_bundled_component_loads():
    registry = emoframe.get_registry()
    assert [p for p in registry.plugins if p.error] == []
    assert list(registry.conflicts()) == []
    for entry in registry.entries():
        # braindecode's are loaded in an environment of their own.
        if entry.kind != "device" and entry.plugin != "braindecode":
            assert callable(entry.item.load())


def test_a_target_is_imported_only_when_used():
    registry = Registry()
    registry.register(plugin(emoframe_classifiers=[Component("x", "no_such_module:X")]), "mine")
    with pytest.raises(EmoframeError, match=r"'x' cannot be loaded from no_such_module:X"):
        registry.create("classifier", "x")


def test_a_broken_plugin_is_named_and_the_rest_load(monkeypatch):
    points = [
        EntryPoint("broken", "no_such_module", "emoframe"),
        EntryPoint("working", "emoframe.builtin", "emoframe"),
    ]
    monkeypatch.setattr("emoframe.registry.entry_points", lambda group: points)
    registry = Registry().discover()
    assert "no_such_module" in registry.plugins[0].error
    assert registry.component("pipeline", "dummy")
    with pytest.raises(EmoframeError, match="'broken' did not load"):
        registry.component("pipeline", "theirs")


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"emoframe_classifier": []}, "Did you mean 'emoframe_classifiers'"),
        ({"emoframe_devices": [Component("x", dict)]}, "must return a list of Device"),
    ],
)
def test_a_faulty_plugin_adds_nothing(hooks, message):
    registry = Registry()
    with pytest.raises(EmoframeError, match=message):
        registry.register(plugin(emoframe_datasets=[Component("a", dict)], **hooks), "mine")
    assert registry.entries() == []


def test_a_name_claimed_twice_names_both_plugins():
    registry = Registry()
    registry.register(plugin(emoframe_preprocessors=[Component("x", dict)]), "first")
    registry.register(plugin(emoframe_classifiers=[Component("x", dict)]), "second")
    with pytest.raises(EmoframeError, match="'first' and 'second'"):
        registry.component("step", "x")
    assert len(list(registry.conflicts())) == 1


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(EmoframeError, match="Did you mean 'tangent-lr'"):
        emoframe.get_registry().component("pipeline", "tangent_lr")


def test_a_missing_extra_names_the_install_command(monkeypatch, cli):
    monkeypatch.setattr("emoframe.errors.find_spec", lambda name: None)
    with pytest.raises(EmoframeError, match=r"pip install .emoframe\[torch\]"):
        emoframe.get_registry().create("classifier", "network")
    rows = json.loads(cli("list", "classifiers", "--json").stdout)
    assert "unavailable" in next(row["summary"] for row in rows if row["name"] == "network")


def test_a_factory_gets_what_it_names_and_its_own_types():
    def factory(*, sfreq: float, band: tuple[float, float], label: str = ""):
        return sfreq, band, label

    component = Component("x", factory)
    assert component.create({"band": [1, 4], "label": 1}, sfreq=128, tmin=0) == (128, (1, 4), "1")
    for params, message in [
        ({}, "needs the parameter 'band'"),
        ({"band": "wide"}, "band cannot be 'wide'"),
        ({"bnd": [1, 4]}, "Did you mean 'band'"),
    ]:
        with pytest.raises(EmoframeError, match=message):
            component.create(params, sfreq=128)


def test_help_and_list_import_nothing_heavy():
    code = (
        "import sys; from emoframe.cli import app\n"
        "for args in ['--help'], ['list']: app(args, standalone_mode=False)\n"
        "print({'moabb', 'pyriemann', 'torch', 'sklearn', 'mne', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")


def test_the_core_names_no_plugin():
    plugins = Path(__file__).parents[1] / "plugins"
    names = [folder.name.removeprefix("emoframe_") for folder in plugins.glob("emoframe_*20??")]
    source = "".join(f.read_text("utf-8") for f in Path(emoframe.__file__).parent.rglob("*.py"))
    assert len(names) == 5
    assert [name for name in names if name in source] == []


@pytest.mark.parametrize("order", [1, -1])
def test_a_name_that_yields_goes_to_the_plugin_that_had_it(order):
    class Bundled:
        @hookimpl
        def emoframe_classifiers(self):
            return [Component("new", dict, yields=True)]

    class Outside:
        @hookimpl
        def emoframe_feature_extractors(self):
            return [Component("new", list)]

    registry = Registry()
    for plugin in [Bundled, Outside][::order]:
        registry.register(plugin(), plugin.__name__)
    with pytest.warns(EmoframeWarning, match="that of the plugin 'Outside'"):
        assert registry.component("step", "new").target is list
    assert [entry.plugin for entry in registry.entries()] == ["Outside"]
    assert not list(registry.conflicts())
    registry.unregister("Outside")
    assert registry.component("step", "new").target is dict


def test_exactly_the_names_added_since_the_first_release_yield(real_data):
    surface = json.loads((real_data.parent / "released/ad08461/surface.json").read_text())
    first = {key.split()[1] for key in surface["components"]}
    bundled = (e.item for e in Registry().discover().entries())
    assert [item.name for item in bundled if item.yields == (item.name in first)] == []


def test_a_file_that_is_loaded_again_replaces_itself(registry, tmp_path):
    for summary in "First.", "Edited since.":
        (tmp_path / "lab.py").write_text(
            "from emoframe import Component, hookimpl\n"
            "@hookimpl\n"
            f"def emoframe_feature_extractors(): return [Component('mine', dict, {summary!r})]\n"
        )
        registry.register_file(tmp_path / "lab.py")
    assert registry.component("step", "mine").summary == "Edited since."

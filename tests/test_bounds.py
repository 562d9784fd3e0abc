import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def pins(name):
    lines = (ROOT / name).read_text("utf-8").splitlines()
    return {line for line in lines if line and not line.startswith("#")}


def test_the_lowest_constraints_are_the_lower_bounds():
    extras = PROJECT["optional-dependencies"]
    groups = [PROJECT["dependencies"], *(extras[name] for name in extras if name != "braindecode")]
    expected = {pin for pin in pins("constraints.txt") if pin.startswith("torch==")}
    for requirement in (Requirement(line) for group in groups for line in group):
        if requirement.name not in ("emoframe", "torch"):
            bounds = [spec.version for spec in requirement.specifier if spec.operator == ">="]
            assert bounds, f"{requirement} has no lower bound"
            expected.add(f"{requirement.name}=={bounds[0]}")
    assert pins("constraints-lowest.txt") == expected


def test_braindecodes_environment_differs_only_in_torch_and_is_at_its_lower_bounds():
    usual, own = (
        dict(pin.split("==") for pin in pins(name))
        for name in ("constraints.txt", "constraints-braindecode.txt")
    )
    assert {name for name in usual.keys() & own if usual[name] != own[name]} == {"torch"}
    extras = PROJECT["optional-dependencies"]
    for line in extras["braindecode"]:
        name, _, bound = line.partition(">=")
        assert name == "emoframe[torch]" or own[name] == bound
    assert "braindecode" not in str(extras["all"])

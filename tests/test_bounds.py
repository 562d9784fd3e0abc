import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def pins(name):
    lines = (ROOT / name).read_text("utf-8").splitlines()
    return {line for line in lines if line and not line.startswith("#")}


def test_the_lowest_constraints_are_the_lower_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    expected = {pin for pin in pins("constraints.txt") if pin.startswith("torch==")}
    for requirement in (Requirement(line) for group in groups for line in group):
        if requirement.name not in ("emoframe", "torch"):
            bounds = [spec.version for spec in requirement.specifier if spec.operator == ">="]
            assert bounds, f"{requirement} has no lower bound"
            expected.add(f"{requirement.name}=={bounds[0]}")
    assert pins("constraints-lowest.txt") == expected

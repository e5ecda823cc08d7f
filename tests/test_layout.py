"""The layout that docs/architecture.md describes."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["market", "gencosim", "strategies", "experiments"]


def imported_layers(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file}: import by full name"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for top, _, rest in (name.partition(".") for name in names):
            if top == "gencosim":
                second = rest.partition(".")[0]
                yield second if second in LAYERS else "gencosim"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    found = {file: set(imported_layers(file)) for file in (ROOT / layer).rglob("*.py")}
    assert {file: used - allowed for file, used in found.items() if used - allowed} == {}
    assert set().union(*found.values()) == allowed


def test_every_package_is_installed_and_on_the_architecture_page():
    folders = [
        f.parent.relative_to(ROOT) for at in LAYERS for f in (ROOT / at).rglob("__init__.py")
    ]
    names = {".".join(("gencosim", *f.parts[f.parts[0] == "gencosim" :])) for f in folders}
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert names == set(settings["tool"]["setuptools"]["packages"])
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    assert [folder for folder in folders if f"`{folder.as_posix()}/`" not in page] == []


def test_importing_the_strategies_loads_no_heavy_library():
    heavy = "pyomo", "matplotlib", "statsmodels", "distributed", "pypsa"
    code = f"import sys, gencosim.strategies; print([m for m in {heavy} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

"""The layout that docs/architecture.md describes."""

import ast
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import gencosim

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


def module_name(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return ".".join(("gencosim", *parts[parts[0] == "gencosim" :])).removesuffix(".__init__")


@pytest.fixture(scope="module")
def imports():
    """What each module imports, at its top, in a function or for types alone."""
    files = {module_name(file): file for at in LAYERS for file in (ROOT / at).rglob("*.py")}
    found = {name: set() for name in files}
    for name, file in files.items():
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                found[name] |= {each if each in files else node.module for each in inner}
    return found


def within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def test_there_is_no_import_circle(imports):
    """Importing a module also runs the `__init__` of each package that it is in."""

    def entered(name, used):
        packages = (used.rsplit(".", n)[0] for n in range(1, used.count(".") + 1))
        return {used, *(package for package in packages if not within(name, package))}

    graph = {name: set().union(*(entered(name, u) for u in used)) for name, used in imports.items()}
    assert len(list(TopologicalSorter(graph).static_order())) >= len(imports)


NOUNS = [module_name(file) for file in (ROOT / "gencosim").glob("[!_]*.py")]
SIMULATOR = ["gencosim.simulation", "simpy"]


@pytest.mark.parametrize(
    ("room", "unknown"),
    [
        (NOUNS, SIMULATOR),
        (["gencosim.results", "gencosim.scenarios", "gencosim.slips"], SIMULATOR),
        (["gencosim.simulation"], ["gencosim.costs", "gencosim.bidding", "highspy", "pyomo"]),
        (["gencosim.strategies.model"], ["highspy", "gencosim.strategies.milp.highs"]),
    ],
)
def test_a_room_knows_nothing_of_some_others(imports, room, unknown):
    own = {name: used for name, used in imports.items() if within(name, *room)}
    assert own
    assert [(name, u) for name, used in own.items() for u in used if within(u, *unknown)] == []


def test_the_optimization_toolkit_knows_nothing_of_electricity(imports):
    toolkit = "gencosim.strategies.milp"
    used = set().union(*(used for name, used in imports.items() if within(name, toolkit)))
    ours = {name for name in used if within(name, "gencosim") and not within(name, toolkit)}
    assert ours <= {f"gencosim.market.{name}" for name in ("arrays", "errors", "spec")}


def test_names_stay_where_they_were_released():
    assert gencosim.results.Result is gencosim.Result
    for name in ("backtest", "day_view", "submit"):
        assert getattr(gencosim.simulation, name) is getattr(gencosim, name)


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

"""The parts of the manual that are made from the code, and the site."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from gencosim import InputError
from gencosim.experiments.study import classes
from gencosim.experiments.study.load import build_study
from gencosim.market.spec import Spec

pytest.importorskip("sphinx")

import reference

DOCS = Path(__file__).parents[1] / "docs"
STUDY = """
    backtest = { start = 2024-03-01, end = 2024-03-01 }
    market = { day_ahead = "synthetic", history_days = 10 }
    thermal = [{ name = "U", min_mw = 0, max_mw = 100 }]
    strategies.a.type = "risk-neutral"
"""


def page(name):
    return reference.filled((DOCS / name).read_text("utf-8"))


@pytest.fixture(scope="module")
def sections():
    parts = re.split(r"^## (.*)", page("study-file.md"), flags=re.MULTILINE)
    return {"": "".join(parts)} | dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize(
    ("section", "table"),
    [
        ("", "qqq = 1"),
        ("`[backtest]`", "backtest.qqq = 1"),
        ("`[market]`", "market.qqq = 1"),
        ("`[market]`", "market = { day_ahead = 'synthetic', impact.qqq = 1 }"),
        ("`[series.NAME]`", "series.a.qqq = 1"),
        *(("Units", f"[[{kind}]]\nqqq = 1") for kind in ("thermal", "combined_cycle")),
        *(("Contracts", f"[[{kind}]]\nqqq = 1") for kind in ("bilateral", "futures", "swap")),
        *((f"`[{name}]`", f"{name}.qqq = 1") for name in ("co2", "limits", "sweep")),
        ("`[sweep]`", "sweep.tune.qqq = 1"),
        *(
            ("`[strategies.NAME]`", f"strategies.a = {{ type = '{kind}', qqq = 1 }}")
            for kind in classes._STRATEGIES
        ),
        *(
            ("`[scenarios]`", f"scenarios = {{ method = '{kind}', path = 'a', qqq = 1 }}")
            for kind in classes._METHODS
        ),
    ],
)
def test_each_section_names_every_key_that_a_study_takes(sections, section, table):
    """The refusal of an unknown key lists the known ones."""
    with pytest.raises(InputError, match="choose from") as refusal:
        build_study(tomllib.loads(STUDY) | tomllib.loads(table), Path("study.toml"))
    known = str(refusal.value).split("choose from ")[1].split(", ")
    shown = re.findall(r"`\[*(?:market\.)?(\w+)", section + sections[section])
    assert known and set(known) - set(shown) == set()


def test_a_key_shows_its_default_docstring_and_choices():
    rows = reference.keys("Contract").splitlines()
    assert "| `name` | required | Its own name. |" in rows
    [shape] = [row for row in rows if row.startswith('| `shape` | `"base"` | `peak` delivers')]
    assert shape.endswith('Choose from `"base"`, `"peak"`. |')


def test_a_key_without_a_docstring_stops_the_build():
    class Bare(Spec):
        size: int = 1

    with pytest.raises(LookupError, match=r"Bare\.size"):
        reference.meaning(Bare, "size")


def test_commands_show_their_options():
    commands = page("commands.md")
    assert "## `gencosim prices impact`" in commands and "prices download" not in commands
    assert "| `--out DIR` | required |" in commands and "| `--update` |  |" in commands


def test_the_site_builds_without_a_warning_and_needs_no_network(tmp_path):
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", DOCS, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    pages = "".join(path.read_text("utf-8") for path in tmp_path.glob("*.html"))
    assert not re.findall(r"<(?:script|link|img)[^>]*=\"(?:https?:)?//[^>]*>", pages)
    assert "from the code:" not in pages and "<math" in pages
    for names in re.findall(r"code: api\n(.*?)\n-->", (DOCS / "api.md").read_text("utf-8"), re.S):
        for name, *members in map(str.split, names.replace("()", "").splitlines()):
            for shown in (name, *(f"{name}.{member}" for member in members)):
                assert f'id="gencosim.{shown}"' in pages, f"{shown} needs a docstring"
    assert "reserve_penalty_shar" in (tmp_path / "searchindex.js").read_text("utf-8")

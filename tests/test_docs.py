"""Every example in the manual runs, and prints what the page says that it prints.

A page's blocks run in order, in a folder with `examples/` and synthetic prices in `omie/`.
A comment above a block skips it (`not run: why`) or saves it (`file: name`). A TOML block that
is part of a study is added to the quick start's, which must then lack nothing but data files.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from gencosim import DataError
from gencosim.experiments import load_study, run_study
from gencosim.experiments.benchmark.reading import write_daily_files
from gencosim.experiments.study.load import build_study
from gencosim.market.synthetic import synthetic_prices

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<kind>\w+)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
CODE = ("python", "sh", "toml")


@pytest.fixture(scope="module")
def omie(tmp_path_factory):
    prices = synthetic_prices("2024-09-01", "2024-10-31")
    return write_daily_files(prices, tmp_path_factory.mktemp("prices") / "omie")


def blocks(page):
    found = BLOCK.finditer(page.read_text("utf-8"))
    return [b for b in found if b["kind"] in CODE and not (b["note"] or "").startswith("not run: ")]


def merged(study, part):
    tables = [key for key in part if isinstance(study.get(key), dict)]
    return study | part | {key: merged(study[key], part[key]) for key in tables}


def load(part):
    [whole] = [b["code"] for b in blocks(ROOT / "docs" / "quick-start.md") if b["kind"] == "toml"]
    try:
        assert build_study(merged(tomllib.loads(whole), part), Path("study.toml")).strategies
    except DataError as error:
        assert "no such file" in str(error)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples(page, omie, tmp_path, monkeypatch, capsys):
    shutil.copytree(omie, tmp_path / "omie")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "__main__"}
    for block in blocks(page):
        code, printed = block["code"], ""
        if (block["note"] or "").startswith("file: "):
            Path(block["note"].removeprefix("file: ")).write_text(code, "utf-8")
        if block["kind"] == "python":
            exec(compile(code, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif block["kind"] == "sh":
            done = subprocess.run(["sh", "-ec", code], capture_output=True, text=True, check=False)
            assert done.returncode == 0, code + done.stderr
            printed = done.stdout
        else:
            load(tomllib.loads(code))
        if block["shown"]:
            assert printed.split() == block["shown"].split(), code


def anchors(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    titles = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    if page.name not in ("README.md", "index.md"):
        assert f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def test_the_path_for_newcomers_is_short():
    path = (ROOT / "docs" / "index.md").read_text("utf-8").split("```")[1].split("\n\n")[1].split()
    words = sum(len((ROOT / "docs" / f"{page}.md").read_text("utf-8").split()) for page in path)
    assert "your-own" in path and words <= 6000


def test_the_example_classes_serve_a_study(tmp_path):
    """A unit that costs 50, at a flat 70: the all-day block wins, and the put pays 75 - 70 - 4."""
    hours = "".join(f"2025-06-02 {hour:02}:00,70\n" for hour in range(24))
    (tmp_path / "prices.csv").write_text("time,price\n" + hours)
    (tmp_path / "day.csv").write_text(
        f"probability,{','.join(map(str, range(1, 25)))}\n1{',70' * 24}\n"
    )
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "study.toml").write_text("""
        backtest = { start = 2025-06-02, end = 2025-06-02 }
        market.day_ahead = "prices.csv"
        scenarios = { method = "file", path = "day.csv" }
        thermal = [{ name = "U", min_mw = 40, max_mw = 100, linear_cost = 50, startup_cost = 900 }]
        contract = [{ type = "price_floor.py:Floor", name = "P", mw = 10, price = 4, strike = 75 }]
        strategies.mine.type = "peak_blocks.py:PeakBlocks"
    """)
    result = run_study(load_study(tmp_path / "study.toml"), jobs=0).results["mine"]
    profits = result.accounts.set_index("name")["profit"]
    assert (profits["U"], profits["P"]) == (24 * 100 * 20 - 900, 24 * 10)
    assert result.orders["kind"].tolist() == ["exclusive-group"]
    assert len((tmp_path / "peak_blocks.py").read_text().splitlines()) < 20

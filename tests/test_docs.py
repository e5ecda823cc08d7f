"""Every example in the manual runs, and prints what the page says that it prints.

A page's blocks run in order, in a folder with `examples/` and synthetic prices in `omie/`.
A comment above a block skips it (`not run: why`) or saves it (`file: name`).
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from gencosim.experiments import load_study
from gencosim.experiments.benchmark.reading import write_daily_files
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
    prices = synthetic_prices("2023-01-01", "2024-12-31")
    return write_daily_files(prices, tmp_path_factory.mktemp("prices") / "omie")


def blocks(page):
    found = BLOCK.finditer(page.read_text("utf-8"))
    return [b for b in found if b["kind"] in CODE and not (b["note"] or "").startswith("not run: ")]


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
        elif {"backtest", "market", "strategies"} <= tomllib.loads(code).keys():
            Path("whole.toml").write_text(code, "utf-8")
            assert load_study("whole.toml").strategies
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
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")

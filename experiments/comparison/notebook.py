"""A comparison as a notebook shows it."""

from collections.abc import Iterable
from html import escape

import pandas as pd

_MOST_ROWS = 60
_SHOWN = [
    *("days", "group", "rank", "profit", "profit_per_day", "against_best"),
    *("loss_against_hindsight", "cvar_95", "flagged_days"),
]


def as_html(paragraphs: Iterable[str], summary: pd.DataFrame) -> str:
    ranked = summary.sort_values(["group", "rank"], kind="stable")
    shown = ranked[_SHOWN].dropna(axis="columns", how="all")
    if ranked["group"].nunique() < 2:
        shown = shown.drop(columns="group", errors="ignore")
    cells = shown.astype(object).map(
        lambda value: value if isinstance(value, str) else "" if pd.isna(value) else f"{value:,.0f}"
    )
    table = cells.to_html(escape=True, border=0, max_rows=_MOST_ROWS)
    text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs)
    # Without these classes, Jupyter would read a name between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}{table}<p>Money is in EUR.</p></div>'

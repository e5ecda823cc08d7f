"""The report's figures, drawn once for both the page and the PNG files."""

import base64
import io
import warnings
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from gencosim.experiments.comparison import Comparison, places

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_STRATEGIES = 8
_MOST_GROUPS = 3
_DPI = 120


class Picture(NamedTuple):
    name: str
    """Its file's stem, which never holds a user's text."""
    caption: str
    png: bytes

    @property
    def uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


_drawn: WeakKeyDictionary[Comparison, dict[str, list[Picture]]] = WeakKeyDictionary()


def pictures(comparison: Comparison) -> dict[str, list[Picture]]:
    """By section of the page."""
    if comparison not in _drawn:
        _drawn[comparison] = _draw(comparison)
    return _drawn[comparison]


def _featured(comparison: Comparison) -> list[str]:
    """The strategies whose units and bids are drawn: the first ones of the ranking."""
    summary = comparison.summary().query("days > 0").sort_values(["group", "rank"], kind="stable")
    return list(summary.index[:_MOST_STRATEGIES])


def picture(name: str, caption: str, figure: "Figure", dpi: int = _DPI) -> Picture:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks still reads well in the page's tables.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure.savefig(image, format="png", dpi=dpi, metadata={"Software": None})
    return Picture(name, caption, image.getvalue())


def _draw(comparison: Comparison) -> dict[str, list[Picture]]:
    c, names = comparison, _featured(comparison)
    shared = [n for n, group in enumerate(c.groups[:_MOST_GROUPS], 1) if len(group) > 1]
    alone = [1] if c.groups and not shared else []
    suffix = {n: f"_{n}" if n > 1 else "" for n in shared + alone}
    return {
        "sweep": [picture("sweep", "Profit against risk over the sweep", c.plot_sweep())]
        if places.swept([result for result in c.results.values() if result.days])
        else [],
        "test": [
            picture("test_profit", "Cumulative profit on the test days", c.tested.plot_profit())
        ]
        if c.tested
        else [],
        "causes": [picture("causes", "Loss against hindsight, by cause", c.plot_causes())]
        if len(c.causes())
        else [],
        "profit": [picture("cumulative_profit", "Cumulative profit", c.plot_profit())],
        "differences": [
            picture(f"differences{suffix[n]}", "Differences in profit", c.plot_differences(n))
            for n in shared
        ],
        "tradeoffs": [
            picture(f"tradeoffs{end}", "Profit against risk and emissions", c.plot_tradeoffs(n))
            for n, end in suffix.items()
        ],
        "emissions": [picture("emissions", "Emissions against limits", c.plot_emissions())],
        "commitment": [picture("commitment", "Output by unit", c.plot_commitment(*names))],
        "calibration": [picture("calibration", "Forecast calibration", c.plot_calibration())],
        "bids": [picture(f"bids_{n}", name, c.plot_bids(name)) for n, name in enumerate(names, 1)],
    }

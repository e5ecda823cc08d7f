"""The studies that `gencosim reproduce` knows, by name."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from gencosim.experiments.findings import Findings
from gencosim.market.prices import Prices


class PaperStudy(NamedTuple):
    summary: str
    module: str
    function: str
    parts: tuple[str, ...]
    """The files that it writes."""
    takes_prices: bool = True

    def run(self, prices: Prices | None = None, jobs: int | None = None) -> Findings:
        """Without `prices`, on synthetic ones."""
        # Imported only now: the studies draw, and Matplotlib would slow every command's start.
        module = import_module(f"{__package__}.{self.module}")
        study: Callable[[Prices | None, int | None], Findings] = getattr(module, self.function)
        return study(prices, jobs)


STUDIES = {
    "cear": PaperStudy(
        "No limit, a hard limit and CEaR (Heredia, Cifuentes-Rubiano and Corchero)",
        "emissions",
        "cear",
        ("emissions.csv", "income.csv", "energy.csv", "bound.csv", "commitment.png"),
    ),
    "co2": PaperStudy(
        "The same, then CO2 allowances, a CVaR floor and CEaR (Cifuentes Rubiano)",
        "emissions",
        "co2",
        ("emissions.csv", "income.csv", "commitment.png"),
    ),
    "futures": PaperStudy(
        "Nine units, by futures share and scenario count (Corchero and Heredia)",
        "futures",
        "futures",
        ("share.csv", "scenarios.csv", "curves.png", "commitment.png", "scenarios.png"),
    ),
    "downside-risk": PaperStudy(
        "One unit's downside risk, and four ways to a curve (Li and Shahidehpour)",
        "downside",
        "downside_risk",
        ("payoffs.csv", "steps.csv", "curves.csv", "curves.png"),
        takes_prices=False,
    ),
    "multi-market": PaperStudy(
        "Frontiers of multi-stage, fixed-mix and greedy bids (Menniti and others)",
        "markets",
        "multi_market",
        ("frontiers.csv", "frontiers.png"),
    ),
}

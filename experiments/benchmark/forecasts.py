"""What each scenario method costs a risk-neutral bidder, against hindsight.

python -m gencosim.experiments.benchmark.forecasts STUDY --years 2019 2022 2024
"""

import argparse
import datetime as dt
import sys
from collections.abc import Iterator, Mapping, Sequence

from gencosim.experiments.benchmark.output import exit_status, print_header, print_row
from gencosim.experiments.study import load_study
from gencosim.genco import GenCo
from gencosim.market.markets import Markets
from gencosim.scenarios import Arima, Forecast, History, ScenarioMethod
from gencosim.simulation.entry import backtest, prepare
from gencosim.strategies import Hindsight, RiskNeutral

_METHODS: Mapping[str, type[ScenarioMethod]] = {"forecast": Forecast, "arima": Arima}
_HEADER = ("Year", "Method", "Loss, EUR a day", "Ratio to history", "MAE", "CRPS", "90 % covers")


def _span(markets: Markets, year: int) -> tuple[dt.date, dt.date]:
    """The calendar year, cut short where the prices end inside it."""
    last = markets.day_ahead.days[-1].date
    return dt.date(year, 1, 1), last if last.year == year else dt.date(year, 12, 31)


def _rows(
    genco: GenCo, markets: Markets, year: int, methods: Mapping[str, ScenarioMethod]
) -> Iterator[tuple[str, ...]]:
    """A row a method. The first method is the yardstick of the others."""
    start, end = _span(markets, year)
    label = str(year) if end == dt.date(year, 12, 31) else f"{start} to {end}"
    best = backtest(genco, Hindsight(), markets, start=start, end=end).daily["profit"].mean()
    losses = []
    for name, method in methods.items():
        result = backtest(genco, RiskNeutral(), markets, start=start, end=end, scenarios=method)
        mean = result.daily.mean(numeric_only=True)
        losses.append(best - mean["profit"])
        yield (
            label,
            name,
            f"{losses[-1]:,.0f}",
            f"{losses[-1] / losses[0]:.3f}" if losses[0] > 0 else "-",
            f"{mean['forecast_mae']:.2f}",
            f"{mean['forecast_crps']:.2f}",
            f"{100 * mean['covered_90']:.1f} %",
        )


def _print_table(path: str, years: Sequence[int], names: Sequence[str]) -> None:
    study = load_study(path)
    genco, markets = study.genco, study.markets
    methods = {"history": History(count=50), **{name: _METHODS[name]() for name in names}}
    for year in years:
        start, end = _span(markets, year)
        prepare(genco, RiskNeutral(), markets, start=start, end=end, scenarios=methods["history"])
    print(f"Risk-neutral bids on {'synthetic' if markets.synthetic else 'historical'} prices")
    print_header(*_HEADER, labels=2)
    for year in years:
        for row in _rows(genco, markets, year, methods):
            print_row(*row)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gencosim.experiments.benchmark.forecasts",
        description="Compare scenario methods by the profit that they lose against hindsight.",
    )
    parser.add_argument("study", help="a study file; its fleet and markets are used")
    parser.add_argument("--years", type=int, nargs="+", required=True, metavar="YEAR")
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=_METHODS,
        default=["forecast"],
        help="to compare with history (default: forecast)",
    )
    given = parser.parse_args(arguments)
    if wrong := [year for year in given.years if not 1998 <= year <= 2200]:
        parser.error(f"--years: {wrong[0]} is not a year of the market; write it as YYYY")
    return exit_status(lambda: _print_table(given.study, given.years, given.methods))


if __name__ == "__main__":
    sys.exit(main())

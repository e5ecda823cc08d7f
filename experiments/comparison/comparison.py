"""The comparison object."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from gencosim.experiments.comparison import metrics, places, verdict_sweep
from gencosim.experiments.comparison.causes import cause_table
from gencosim.experiments.comparison.differences import against, difference_table
from gencosim.experiments.comparison.groups import Group, like_with_like, yardsticks
from gencosim.experiments.comparison.notebook import as_html
from gencosim.experiments.comparison.tuning import Tune, Tuned, tune_of, tuned
from gencosim.experiments.comparison.verdict import on_prices, verdict
from gencosim.market.errors import InputError
from gencosim.market.spec import suggest
from gencosim.results.result import Result
from gencosim.slips import slips_after
from gencosim.units import POLLUTANTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BREACHES = [f"{pollutant[:3]}_breach_days" for pollutant in POLLUTANTS]
_SUMMARY = [
    *("price_data", "hindsight", "days", "first_day", "last_day", "group", "rank"),
    *("profit", "profit_per_day", "against_best", *metrics.MONEY[1:]),
    *("loss_against_hindsight", "yardstick", "var_95", "cvar_95", "max_drawdown"),
    *metrics.VOLUMES,
    *_BREACHES,
    *(f"eur_per_t_{pollutant[:3]}_avoided" for pollutant in POLLUTANTS),
    *("baseline", *metrics.FORECAST, "flagged_days", "skipped_days", "solve_s"),
]
_SWEEP = [
    *("days", "profit_per_day", "var_95", "cvar_95", "max_drawdown"),
    *("loss_against_hindsight", "yardstick", "price_data"),
]


class Comparison:
    """Backtests side by side. Only those of the same days, prices and variant are ranked together.

    `baseline` names the result that avoided emissions are measured from; by default it is the
    first that has neither hindsight nor an emission term. `tune` chooses among results named like
    `cvar (weight=0.5)`; a study's results bring their own. `seed` has no effect.
    """

    def __init__(
        self,
        results: Iterable[Result],
        *,
        seed: int = 0,
        baseline: str | None = None,
        tune: Tune | None = None,
    ) -> None:
        self._results = _checked(results)
        if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
        if baseline is not None:
            self._named(baseline)
        self._tune = tune_of(self._results, tune)
        self._groups = like_with_like(self._results, baseline)
        self._yardsticks = yardsticks(self._results)

    def __repr__(self) -> str:
        return f"Comparison({', '.join(map(repr, self.results))})"

    def _repr_html_(self) -> str:
        return as_html([*self.verdict().splitlines(), *self.notes], self._summary)

    @property
    def notes(self) -> list[str]:
        """Likely slips in the inputs, and what the runs leave out: each once."""
        notes = []
        for result in self._results:
            # A unit that one strategy left idle is no slip, if another ran it.
            own = slips_after(result) if result.notes else []
            notes += [note for note in result.notes if note not in own]
        return list(dict.fromkeys([*notes, *slips_after(*self._results)]))

    @property
    def results(self) -> Mapping[str, Result]:
        """By name, in the order given."""
        return MappingProxyType({result.name: result for result in self._results})

    @property
    def groups(self) -> list[list[str]]:
        """The names of the results that share days, prices and variant; the largest group first."""
        return [[result.name for result in group.results] for group in self._groups]

    def summary(self) -> pd.DataFrame:
        """A row a strategy: profit and its parts, risk, emissions, flags and solve time."""
        return self._summary.copy()

    def monthly(self) -> pd.DataFrame:
        """Sums by strategy and calendar month."""
        tables = {r.name: metrics.months(r, self._yardsticks.get(r.name)) for r in self._results}
        return pd.concat(tables, names=["strategy"]).round(2)

    def energy(self, by: Literal["unit", "technology"] = "unit") -> pd.DataFrame:
        """Energy, its share, running hours and starts, by strategy and unit or technology."""
        if by not in ("unit", "technology"):
            raise InputError(f'by must be "unit" or "technology", not {by!r}')
        tables = {}
        for result, table in zip(self._results, self._units, strict=True):
            if by == "technology":
                table = table.groupby(by, sort=False).sum(min_count=1)
            tables[result.name] = table.assign(price_data=result.price_data)
        return pd.concat(tables, names=["strategy"]).round({"energy_mwh": 2, "share": 4})

    def differences(self) -> pd.DataFrame:
        """A row a pair: the difference in profit a day, its interval, and a conclusion.

        The conclusions between strategies without hindsight hold all at once with 95 % confidence.
        """
        return self._differences.copy()

    def causes(self) -> pd.DataFrame:
        """A row a strategy: its loss against hindsight, and the causes that add up to it, in EUR.

        `risk_limits_from` says how that cause was measured. Without hindsight there are no rows.
        """
        return self._causes.copy()

    def promises(self) -> pd.DataFrame:
        """What each strategy promised and planned, beside what happened."""
        tables = {r.name: r.promises().assign(price_data=r.price_data) for r in self._results}
        filled = {name: table for name, table in tables.items() if len(table)}
        return pd.concat(filled or tables, names=["strategy", "measure"])

    def sweep(self) -> pd.DataFrame:
        """A row a run: its place in the sweep, its profit and its risk."""
        where = pd.DataFrame(map(places.place, self._results), self._summary.index)
        for key in places.variant_keys(self._results):
            with suppress(ValueError):
                where[key] = pd.to_numeric(where[key])
        return where.rename(columns={"strategy": "family"}).join(self._summary[_SWEEP])

    def tuning(self) -> pd.DataFrame:
        """A row for each choice of a setting: its score when chosen, and on the later days."""
        return self._tuned.choices.copy()

    @cached_property
    def tested(self) -> "Comparison | None":
        """The strategies as they were tuned, on the test days alone; None without any such day."""
        return Comparison(self._tuned.results) if len(self._tuned.choices) else None

    def verdict(self) -> str:
        """Who earned most, how surely, and at what risk and emissions: a paragraph a line."""
        paragraphs = on_prices(self._results)
        if self.tested is not None:
            paragraphs.append("THE TEST, on days that no choice of a setting had seen:")
            paragraphs += [*verdict_sweep.choices(self._tuned.choices), *self.tested._paragraphs()]
            paragraphs.append("ALL DAYS, those of tuning too, which flatter the best setting:")
        elif self._tune is not None:
            paragraphs.append("No test day has finished, so no setting has been tested.")
        paragraphs += verdict_sweep.variants(self._results, self._summary)
        return "\n".join([*paragraphs, *self._paragraphs()])

    def _paragraphs(self) -> list[str]:
        return verdict(self._results, self._groups, self._summary, self._differences)

    # The plotting modules are imported on use, because Matplotlib is slow to load.

    def plot(self) -> "Figure":
        """Cumulative profit, and each day's emissions against their limits."""
        from gencosim.results.plots import overview

        return overview(self._results)

    def plot_profit(self) -> "Figure":
        """Cumulative profit, in all and less the baseline's."""
        from gencosim.experiments.comparison import plot_days

        return plot_days.profit(self._results, self._groups)

    def plot_emissions(self) -> "Figure":
        """Daily and cumulative emissions, against their limits and budgets."""
        from gencosim.experiments.comparison import plot_days

        return plot_days.emissions(self._results)

    def plot_commitment(self, *strategies: str) -> "Figure":
        """A heat map of every unit's output, for the strategies named or for all."""
        from gencosim.experiments.comparison import plot_units

        return plot_units.commitment([*map(self._named, strategies)] or self._results)

    def plot_bids(self, strategy: str, *days: dt.date | str) -> "Figure":
        """The fleet's bid curves against the cleared price, on `days` or its best and worst."""
        from gencosim.experiments.comparison import plot_units

        return plot_units.bids(self._named(strategy), days)

    def plot_causes(self) -> "Figure":
        """Each strategy's loss against hindsight a day, by cause."""
        from gencosim.experiments.comparison import plot_causes

        return plot_causes.causes(self._causes, any(r.synthetic for r in self._results))

    def plot_calibration(self) -> "Figure":
        """Where cleared prices fell among the scenarios, and how often their intervals held."""
        from gencosim.experiments.comparison import plot_scores

        return plot_scores.calibration(self._results)

    def plot_differences(self, group: int = 1) -> "Figure":
        """Each strategy's profit a day less the best one's, with its interval."""
        from gencosim.experiments.comparison import plot_scores

        return plot_scores.differences(self._results, self._group(group), self._differences)

    def plot_tradeoffs(self, group: int = 1) -> "Figure":
        """Profit against risk, and against each pollutant."""
        from gencosim.experiments.comparison import plot_scores

        return plot_scores.tradeoffs(self._results, self._group(group), self._summary)

    def plot_sweep(self) -> "Figure":
        """Profit against risk, along each key or setting that was swept."""
        from gencosim.experiments.comparison import plot_sweep

        return plot_sweep.profit_against_risk(self._results, self._summary)

    def _named(self, name: str) -> Result:
        if name not in self.results:
            raise InputError(f'no result is named "{name}"; {suggest(str(name), self.results)}')
        return self.results[name]

    def _group(self, number: int) -> Group:
        if not self._groups:
            raise InputError("no result has a finished day")
        if number not in range(1, len(self._groups) + 1):
            raise InputError(f"group must be from 1 to {len(self._groups)}, not {number!r}")
        return self._groups[number - 1]

    @cached_property
    def _tuned(self) -> Tuned:
        return tuned(self._results, self._tune)

    @cached_property
    def _units(self) -> list[pd.DataFrame]:
        return [metrics.units(result) for result in self._results]

    @cached_property
    def _causes(self) -> pd.DataFrame:
        return cause_table(self._groups, self._yardsticks)

    @cached_property
    def _differences(self) -> pd.DataFrame:
        return difference_table(self._groups)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        rows: dict[str, dict[str, Any]] = {
            result.name: {
                "price_data": result.price_data,
                "hindsight": result.hindsight,
                "days": len(result.days),
                "against_best": "yardstick" if result.days else "no finished day",
                "yardstick": "",
                "baseline": "",
                "flagged_days": sum(bool(day.flags) for day in result.days),
                "skipped_days": len(result.skipped),
                "solve_s": float(sum(day.seconds for day in result.days)),
            }
            for result in self._results
        }
        for number, group in enumerate(self._groups, 1):
            for result in group.results:
                row = metrics.summary_row(result, self._yardsticks.get(result.name), group.baseline)
                rows[result.name] |= row | {"group": number}
            if group.ranked:
                best = group.ranked[0].name
                said = dict(against(self._differences, best)["conclusion"].items())
                said[best] = "best" if len(group.ranked) > 1 else "not compared"
                profits = [round(rows[result.name]["profit"], 2) for result in group.ranked]
                for result, profit in zip(group.ranked, profits, strict=True):
                    rank = profits.index(profit) + 1
                    rows[result.name] |= {"rank": rank, "against_best": said[result.name]}
        table = pd.DataFrame(rows.values(), pd.Index(rows, name="strategy"), columns=_SUMMARY)
        table = table.astype(dict.fromkeys(["group", "rank", "starts", *_BREACHES], "Int64"))
        floats = table.select_dtypes(float).columns
        return table.round({key: 4 if key.startswith("covered") else 2 for key in floats})


def _checked(given: Iterable[Result]) -> tuple[Result, ...]:
    if isinstance(given, Mapping):
        raise InputError("a comparison takes a list of results; pass the mapping's values()")
    results = tuple(given) if isinstance(given, Iterable) else (given,)
    if not results:
        raise InputError("a comparison needs at least one result")
    for result in results:
        if not isinstance(result, Result):
            raise InputError(f"a comparison takes results of backtest, not {type(result).__name__}")
    for name, count in Counter(result.name for result in results).items():
        if count > 1:
            raise InputError(
                f'{count} results are named "{name}"; give each its own: backtest(..., name=...)'
            )
    return results

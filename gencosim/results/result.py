"""One strategy's backtest."""

import datetime as dt
import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gencosim.bids import Bids
from gencosim.market.calendar import MADRID, as_date
from gencosim.market.errors import InputError
from gencosim.results.promises import promise_table
from gencosim.results.records import DayResult, Days
from gencosim.units import POLLUTANTS, Pollutant

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Days):
    """The finished days of one strategy, and tables made from them."""

    source: str = ""
    skipped: tuple[dt.date, ...] = ()
    """Days without prices that were passed over, at the user's request."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Its place in a sweep."""
    notes: tuple[str, ...] = ()
    """Likely slips in the inputs, and what the run leaves out that matters to it."""
    plans_for: tuple[str, ...] | None = None
    """Which of "own_effect" and "lookahead_h" the strategy had set; None if that was not kept."""

    def __repr__(self) -> str:
        return f"Result({self.name!r}, {len(self.days)} days, {self.price_data} prices)"

    def _repr_html_(self) -> str:
        """For notebooks."""
        figures = self.summary().map(lambda v: f"{v:,.2f}" if isinstance(v, float) else v)
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return f"{figures.to_frame().to_html()}<ul>{notes}</ul>"

    @property
    def price_data(self) -> str:
        return "synthetic" if self.synthetic else "historical"

    @cached_property
    def _daily(self) -> pd.DataFrame:
        frame = pd.DataFrame([day.totals for day in self.days])
        frame.insert(0, "strategy", self.name)
        frame.insert(1, "day", pd.to_datetime([day.day.date for day in self.days]))
        frame["flags"] = [" ".join(sorted({f.kind for f in day.flags})) for day in self.days]
        frame["price_data"] = self.price_data
        return frame

    @property
    def daily(self) -> pd.DataFrame:
        """A row a day: profit and its parts, emissions, what was planned, and flags."""
        return self._daily.copy()

    @property
    def dispatch(self) -> pd.DataFrame:
        """A row for every period and unit."""
        if not self.days:
            return pd.DataFrame(columns=["strategy", "time", "unit", "mode", "output_mw", "price"])
        units = list(self.technologies)
        seconds = np.concatenate([day.day.seconds for day in self.days])
        columns: dict[str, Any] = {
            "strategy": self.name,
            "time": pd.to_datetime(seconds.repeat(len(units)), unit="s", utc=True).tz_convert(
                MADRID
            ),
            "unit": np.tile(np.array(units, dtype=object), seconds.size),
        }
        for key in self.days[0].series:
            values = np.concatenate([day.series[key].T.ravel() for day in self.days])
            columns[key] = values.astype(int) if key in _WHOLE else values
        return pd.DataFrame(columns | {"price_data": self.price_data})

    @property
    def accounts(self) -> pd.DataFrame:
        """Each day's profit by unit and contract, and what belongs to neither."""
        rows = [
            (day.day.date, *account)
            for day in self.days
            for account in day.accounts or [("company", "not split", day.totals["profit"])]
        ]
        return self._by_day(rows, ["name", "kind", "profit"]).assign(price_data=self.price_data)

    @property
    def orders(self) -> pd.DataFrame:
        """A row for each day and unit: the kind of its order, and whether that was accepted.

        A ladder without a condition counts as accepted if any of it was matched.
        """
        rows = []
        for day in self.days:
            sold = day.day.period_h * day.series["day_ahead_mw"].sum(axis=1)
            for name, mwh, offered in zip(day.units, sold.tolist(), day.offered, strict=True):
                terms = day.terms.get(name)
                kind = (
                    terms.order.kind
                    if terms and terms.order.kind != "simple"
                    else "simple"
                    if offered
                    else "none"
                )
                accepted = any(terms.accepted) if terms and terms.order.parts else mwh > 0
                rows.append((day.day.date, name, kind, accepted, round(mwh, 6)))
        return self._by_day(rows, ["unit", "kind", "accepted", "matched_mwh"]).assign(
            price_data=self.price_data
        )

    def _by_day(self, rows: Sequence[tuple[Any, ...]], columns: Sequence[str]) -> pd.DataFrame:
        frame = pd.DataFrame(rows, columns=["day", *columns])
        frame["day"] = pd.to_datetime(frame["day"])
        frame.insert(0, "strategy", self.name)
        return frame

    @property
    def flags(self) -> pd.DataFrame:
        """Every time limit, relaxed constraint, fallback and missing price, by day."""
        rows = [(day.day.date, *flag) for day in self.days for flag in day.flags]
        rows += [(date, "skipped", "no prices; not simulated") for date in self.skipped]
        return self._by_day(sorted(rows), ["kind", "message"])

    def bids(self, day: dt.date | str) -> Bids:
        """The day-ahead bids submitted for one day."""
        date = as_date(day, "day")
        for result in self.days:
            if result.day.date == date:
                return result.bids
        raise InputError(f'result "{self.name}" has no day {date}')

    def breaches(self, pollutant: Pollutant) -> int:
        """The number of days above the daily limit."""
        limit = self.limits[pollutant]
        return sum(day.totals[pollutant] > limit + 1e-6 for day in self.days)

    def summary(self) -> "pd.Series[Any]":
        """Totals over the whole backtest."""

        def total(key: str) -> float:
            return float(sum(day.totals[key] for day in self.days))

        figures: dict[str, Any] = {
            "price_data": self.price_data,
            "hindsight": self.hindsight,
            "days": len(self.days),
            "profit": round(total("profit"), 2),
            "profit_per_day": round(total("profit") / max(1, len(self.days)), 2),
            **{key: round(total(key), 2) for key in ("energy_mwh", *POLLUTANTS)},
            "starts": int(total("starts")),
            **{f"{name[:3]}_breach_days": self.breaches(name) for name in self.limits},
            "flagged_days": sum(bool(day.flags) for day in self.days),
            "skipped_days": len(self.skipped),
        }
        return pd.Series(figures, name=self.name)

    def promises(self) -> pd.DataFrame:
        """What the strategy promised and planned, beside what happened."""
        return promise_table(self._daily, self.limits)

    def plot(self) -> "Figure":
        """Cumulative profit, and emissions against their limits."""
        from gencosim.results.plots import overview

        return overview([self])

    def header(self) -> dict[str, Any]:
        """Everything but the days, as plain data for `from_header`."""
        return {
            "name": self.name,
            "technologies": [list(pair) for pair in self.technologies.items()],
            "limits": dict(self.limits),
            "synthetic": self.synthetic,
            "hindsight": self.hindsight,
            "source": self.source,
            "skipped": [str(date) for date in self.skipped],
            "labels": dict(self.labels),
            "notes": list(self.notes),
            "plans_for": None if self.plans_for is None else list(self.plans_for),
        }

    @classmethod
    def from_header(cls, header: Mapping[str, Any], days: tuple[DayResult, ...]) -> "Result":
        parsed = {
            "technologies": dict(header["technologies"]),
            "skipped": tuple(map(as_date, header["skipped"])),
            "notes": tuple(header.get("notes", ())),
            "plans_for": None if (kept := header.get("plans_for")) is None else tuple(kept),
        }
        return cls(days=days, **{**header, **parsed})


_WHOLE = ("mode", "scheduled_mode", "tripped")

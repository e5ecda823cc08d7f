"""Units' real day-ahead bids, from the CAB and DET files that OMIE publishes after 90 days."""

import datetime as dt
import difflib
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.errors import DataError
from gencosim.market.orders import (
    Block,
    Blocks,
    ExclusiveGroup,
    LoadGradient,
    MinimumIncome,
    Order,
    Scalable,
    Simple,
)
from gencosim.market.readers.bid_lines import AGAIN, Details, Head, Step, read_heads
from gencosim.market.readers.daily_files import FileName, Span, described, file_name, texts
from gencosim.market.readers.sources import Source
from gencosim.market.rules import period_minutes

_ZONES = {1: "ES", 2: "PT", 5: "MA"}


class RealBid(NamedTuple):
    curves: Curves
    order: Order


@dataclass(frozen=True, eq=False)
class DayBids:
    day: DeliveryDay
    sales: Mapping[str, RealBid]
    """By unit code."""
    zones: Mapping[str, str]
    source: str


@dataclass(frozen=True, eq=False, repr=False)
class RealBids:
    days: Mapping[dt.date, DayBids]
    """In rising order of date."""
    source: str

    def __repr__(self) -> str:
        return f"RealBids({len(self.days)} days)"

    def on(self, date: dt.date) -> DayBids:
        if date not in self.days:
            raise DataError(
                f"{self.source}: no bids for {date}; add CAB_{date:%Y%m%d} and DET_{date:%Y%m%d}, "
                "or run other days"
            )
        return self.days[date]

    def of(self, code: str, date: dt.date) -> RealBid:
        """A unit's sale for a day. `DataError` names a day or a unit that is missing."""
        day = self.on(date)
        if code not in day.sales:
            raise DataError(f'{day.source}: unit "{code}" has no sale bid for {date}')
        return day.sales[code]


def _blocks(steps: Sequence[Step], periods: int, where: str) -> list[Block]:
    blocks = []
    for group, number in sorted({(step.group, step.block) for step in steps if step.block}):
        own = [step for step in steps if (step.group, step.block) == (group, number)]
        if len({(step.price, step.min_ratio) for step in own}) > 1:
            raise DataError(f"{where}: block {number} has more than one price or ratio; {AGAIN}")
        mw = np.bincount([step.period - 1 for step in own], [step.mw for step in own], periods)
        blocks.append(Block(own[0].price, mw.tolist(), own[0].min_ratio))
    return blocks


def _order(head: Head, steps: Sequence[Step], periods: int, old: bool, where: str) -> Order:
    gradient = head.gradient_up, head.gradient_down
    if old and (head.fixed_term or head.variable_term):
        stop = sorted(step.period for step in steps if step.withdrawable == "N")
        if stop != list(range(1, len(stop) + 1)):
            raise DataError(f"{where}: its scheduled stop is not one step in each first period")
        return MinimumIncome(head.fixed_term, head.variable_term, len(stop), *gradient)
    if any(gradient):
        return LoadGradient(*gradient)
    least = np.bincount([s.period - 1 for s in steps], [s.min_mw for s in steps], periods)
    groups = {step.group for step in steps if step.block}
    scalable = bool(head.fixed_term or least.any())
    if len(groups) + scalable > 1:
        raise DataError(f"{where}: mixes scalable terms, blocks or groups, which no bid may")
    if groups:
        return (ExclusiveGroup if any(groups) else Blocks)(_blocks(steps, periods, where))
    return (
        Scalable(head.fixed_term, least.tolist() if least.any() else None) if scalable else Simple()
    )


def _bid(head: Head, details: Details, day: DeliveryDay) -> RealBid:
    where = f'{details.name}: unit "{head.unit}"'
    steps = sorted(details.steps(head.number))
    if len({(s.period, s.step, s.block, s.group) for s in steps}) < len(steps):
        raise DataError(f"{where} lists a step twice; {AGAIN}")
    # A standing bid may list the extra hour of the year's longest day.
    for period in (steps[0].period, steps[-1].period):
        if not 1 <= period <= 25 * 60 // day.minutes:
            raise DataError(f"{where} bids for period {period}, but {day} has {day.periods}")
    steps = [step for step in steps if step.period <= day.periods]
    ladder: list[list[tuple[float, float]]] = [[] for _ in range(day.periods)]
    for step in steps:
        if not step.block:
            ladder[step.period - 1].append((step.price, step.mw))
    order = _order(head, steps, day.periods, details.width == 57, where)
    return RealBid(Curves.from_steps(ladder), order)


def _day(
    date: dt.date, cab: str, heads: Sequence[Head], details: Details, units: Collection[str] | None
) -> DayBids:
    numbers = {head.number for head in heads}
    if lost := numbers - details.bids.keys():
        raise DataError(f"{details.name}: lacks the steps of bid {min(lost)} of {cab}; {AGAIN}")
    if lost := details.bids.keys() - numbers:
        raise DataError(f"{cab}: lacks bid {min(lost)} of {details.name}; {AGAIN}")
    sales = [head for head in heads if head.side == "V" and (units is None or head.unit in units)]
    codes = [head.unit for head in sales]
    if len(set(codes)) < len(codes):
        raise DataError(f'{cab}: unit "{max(codes, key=codes.count)}" has two sales; {AGAIN}')
    day = DeliveryDay(date, period_minutes(date))
    return DayBids(
        day,
        {head.unit: _bid(head, details, day) for head in sales},
        {head.unit: _ZONES.get(head.zone, str(head.zone)) for head in sales},
        cab,
    )


def _files(source: Source, kind: str, span: Span) -> Iterator[tuple[FileName, str, str]]:
    def wanted(name: str) -> bool:
        named = file_name(name)
        return named is not None and named.kind.split("_")[-1] == kind and named.date in span

    seen: dict[FileName, tuple[str, int]] = {}
    for name, text in texts(source, wanted):
        named, content = file_name(name), hash(text.rstrip())
        assert named is not None
        if named not in seen:
            seen[named] = name, content
            yield named, name, text
        elif seen[named][1] != content:
            raise DataError(
                f"{seen[named][0]} and {name} differ, but are of one day; leave one out"
            )


def read_bids(
    source: Source,
    *,
    units: Iterable[str] | None = None,
    start: dt.date | str | None = None,
    end: dt.date | str | None = None,
) -> RealBids:
    """Read the sales of `units`, by OMIE's codes, or of all units, from files, folders or zips.

    Only a file's name gives its day, so other names than `CAB_YYYYMMDD` and `DET_YYYYMMDD` are
    passed over. Of a day's revisions the latest counts.
    """
    span, where = Span.of(start, end), described(source)
    codes = None if units is None else [units] if isinstance(units, str) else list(units)
    # The heads of every day wait for their steps, so they are kept compressed.
    cabs: dict[dt.date, tuple[int, str, bytes]] = {}
    for named, name, text in _files(source, "cab", span):
        if named.revision >= cabs.get(named.date, (0,))[0]:
            cabs[named.date] = named.revision, name, zlib.compress(text.encode(), 1)

    days: dict[dt.date, tuple[int, DayBids | DataError]] = {}
    sellers: set[str] = set()
    for named, name, text in _files(source, "det", span):
        date = named.date
        if date not in cabs:
            raise DataError(f"{name}: its CAB_{date:%Y%m%d} file is missing; give both")
        if named.revision >= days.get(date, (0,))[0]:
            _, cab, packed = cabs[date]
            heads = read_heads(cab, zlib.decompress(packed).decode())
            sellers.update(head.unit for head in heads if head.side == "V")
            try:
                days[date] = named.revision, _day(date, cab, heads, Details(name, text), codes)
            except DataError as error:  # A later revision may yet take this one's place.
                days[date] = named.revision, error.with_traceback(None)

    found = {}
    for date, (_, cab, _) in sorted(cabs.items()):
        if date not in days:
            raise DataError(f"{cab}: its DET_{date:%Y%m%d} file is missing; give both")
        if isinstance(day := days[date][1], DataError):
            raise day
        found[date] = day
    if not found:
        raise DataError(
            f"{where}: no bid files{span}; they must keep OMIE's names, such as CAB_20250621.1 and "
            "DET_20250621.1"
        )
    for code in codes or ():
        if code not in sellers:
            near = difflib.get_close_matches(code.upper(), sellers, n=1)
            advice = f'did you mean "{near[0]}"?' if near else "give its code at OMIE"
            raise DataError(f'{where}: unit "{code}" has no sale bid on any day{span}; {advice}')
    return RealBids(found, where)

"""OMIE's aggregate day-ahead curves (`curva_pbc`), reduced to what price impact needs."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from gencosim.market.arrays import Bools, Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import up_to
from gencosim.market.errors import DataError
from gencosim.market.readers.curve_rows import AREAS, BLOCK, SCALABLE, SIMPLE, Rows, tables
from gencosim.market.readers.daily_files import Span, described, file_name, texts
from gencosim.market.readers.sources import Source
from gencosim.market.readers.words import counted, listed, says_synthetic
from gencosim.market.residual import DayCurves, MarketCurves, PeriodCurves
from gencosim.market.rules import period_minutes

_SLACK_MW = 2.0
"""Room for the rounding of steps that were matched in part."""
_OTHER_FILES = ("marginalp", "cab", "det", "pdbc", "pdbf")
_LAST_YEAR_IN_CENTS, _CAP_IN_CENTS = 2010, 18.03
_AGAIN = "the file is damaged or incomplete, so download it again"


def _period(rows: Rows, where: str) -> PeriodCurves:
    """One area's rows of one period."""
    cents, level = np.unique(np.rint(rows.price * 100).astype(np.int32), return_inverse=True)

    def by_price(chosen: Bools) -> Floats:
        return np.bincount(level[chosen], rows.mw[chosen], cents.size).astype(float)

    joint, simple = rows.area[0] == 0, rows.type == SIMPLE
    taken, left = [], []
    for side, name, end in ((rows.sale, "sales", min), (~rows.sale, "purchases", max)):
        for chosen, state in ((side & ~rows.matched, "offered"), (side & rows.matched, "matched")):
            if not chosen.any():
                raise DataError(f"{where} has no {state} {name}; {_AGAIN}")
        offered, matched = (
            by_price(side & simple & ~rows.matched),
            by_price(side & simple & rows.matched),
        )
        # Flows with neighbours are matched at an extreme price but never offered. They stay fixed.
        taken.append(np.minimum(offered, matched))
        unoffered = np.delete(matched - taken[-1], end(level[side].min(), level[side].max())).sum()
        if joint and unoffered > _SLACK_MW:
            raise DataError(f"{where} lacks the offers of {unoffered:,.1f} MW of {name}; {_AGAIN}")
        left.append(offered - taken[-1])

    prices = cents / 100
    highest = prices[taken[1] > 0].min(initial=np.inf)
    lowest = min(prices[left[1] > 0.05].max(initial=-np.inf), highest)
    price = min(max(rows.price[rows.sale & rows.matched].max(), lowest), highest)

    # Matched blocks and scalable orders hide their price, so they stay fixed too, and are taken
    # to be the cheapest offered. The blocks of a group exclude one another, and stay out.
    for kind in np.intersect1d(rows.type[~simple], [BLOCK, SCALABLE]):
        for n, (side, way) in enumerate(((rows.sale, 1), (~rows.sale, -1))):
            own = side & (rows.type == kind)
            offered = by_price(own & ~rows.matched)
            left[n] += offered - up_to(offered[::way], rows.mw[own & rows.matched].sum())[::way]

    falling = np.rint((taken[0] + left[1]) * (prices <= highest) * 10).astype(np.int32)
    rising = np.rint((left[0] + taken[1]) * (prices >= lowest) * 10).astype(np.int32)
    used = (falling > 0) | (rising > 0)
    span = float(price), float(lowest), float(highest)
    return PeriodCurves(cents[used], falling[used], rising[used], *span, split=not joint)


def _periods(rows: Rows, day: DeliveryDay, name: str) -> Iterator[list[PeriodCurves]]:
    """Spain's and Portugal's curves, for each period that has rows."""
    order = np.argsort(rows.period, kind="stable")
    for chosen in np.split(order, np.flatnonzero(np.diff(rows.period[order])) + 1):
        own = rows.where(chosen)
        where = f"{name}: {day}, {day.label(own.period[0] - 1)}"
        areas = np.unique(own.area).tolist()
        if areas not in ([0], [1, 2]):
            found = " and ".join(AREAS[area] for area in areas)
            raise DataError(f"{where} has rows of {found}, not of MI or of ES and PT; {_AGAIN}")
        curves = [_period(own.where(own.area == area), where) for area in areas]
        sold, bought = (own.mw[own.matched & side].sum() for side in (own.sale, ~own.sale))
        if abs(sold - bought) > _SLACK_MW:
            raise DataError(
                f"{where} matches {sold:,.1f} MW of sales but {bought:,.1f} of purchases; {_AGAIN}"
            )
        yield [curves[0], curves[-1]]


def _day(rows: Rows, date: dt.date, name: str, partial_days: bool) -> DayCurves:
    quarters = rows.quarter.any() or rows.period.max() > 25
    day = DeliveryDay(date, 15 if quarters else period_minutes(date))
    for period in (rows.period.min(), rows.period.max()):
        if not 1 <= period <= day.periods:
            raise DataError(f"{name}: {day} has {day.periods} periods, and no period {period}")
    missing = np.setdiff1d(np.arange(day.periods) + 1, rows.period)
    if missing.size and not partial_days:
        raise DataError(
            f"{name}: incomplete: {day} lacks {counted(missing.size, 'period')} of {day.periods}, "
            f"from {day.label(missing[0] - 1)}; download it again, or leave it out"
        )
    half = len(rows.mw) // 2
    if all(np.array_equal(column[:half], column[half:]) for column in rows):
        raise DataError(f"{name}: lists every step of {day} twice; download it again")
    if date.year <= _LAST_YEAR_IN_CENTS and rows.price.max() <= _CAP_IN_CENTS:
        rows = rows._replace(price=np.round(rows.price * 10, 2))
    spain, portugal = zip(*_periods(rows, day, name), strict=True)
    return DayCurves(day, {"ES": spain, "PT": portugal}, name)


def _same(one: DayCurves, other: DayCurves) -> bool:
    a, b = ([p for periods in day.zones.values() for p in periods] for day in (one, other))
    return len(a) == len(b) and all(
        np.array_equal(getattr(p, field.name), getattr(q, field.name))
        for p, q in zip(a, b, strict=True)
        for field in fields(p)
        if field.name != "price"
    )


def read_curves(
    source: Source,
    *,
    start: dt.date | str | None = None,
    end: dt.date | str | None = None,
    partial_days: bool = False,
) -> MarketCurves:
    """Read OMIE's `curva_pbc` files, of any era, from files, folders, patterns or zips.

    Files are read one at a time, and those named for a day outside `start` to `end` not at all.
    `partial_days` admits days that lack whole periods: they serve for slopes, never for clearing.
    """
    span, others = Span.of(start, end), set()

    def wanted(name: str) -> bool:
        named = file_name(name)
        if named and named.kind.startswith(_OTHER_FILES):
            others.add(named.kind)
            return False
        return not (named and named.kind.startswith("curva") and named.date not in span)

    found: dict[dt.date, dict[int, DayCurves]] = {}
    synthetic = False
    for name, text in texts(source, wanted):
        named = file_name(name)
        for title, rows in tables(name, text):
            synthetic |= says_synthetic(title)
            for ordinal in np.unique(rows.date).tolist():
                if (date := dt.date.fromordinal(ordinal)) not in span:
                    continue
                day = _day(rows.where(rows.date == ordinal), date, name, partial_days)
                first = found.setdefault(date, {}).setdefault(named.revision if named else 0, day)
                if first is not day and not _same(first, day):
                    raise DataError(
                        f"{first.source} and {name} give different curves for {date}; leave one out"
                    )
    notes = [f"files of other kinds were passed over: {listed(sorted(others))}"] * bool(others)
    if not found:
        raise DataError("; ".join([f"{described(source)}: no day-ahead curves{span}", *notes]))
    days = tuple(found[date][max(found[date])] for date in sorted(found))
    if revised := sum(len(revisions) > 1 for revisions in found.values()):
        notes.append(f"the latest revision of the curves was used for {counted(revised, 'day')}")
    return MarketCurves(days, described(source), tuple(notes), synthetic)

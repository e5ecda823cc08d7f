"""OMIE's own files: `marginalpdbc`, `marginalpibc` and the daily price reports."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.prices import DayPrices
from gencosim.market.readers import words
from gencosim.market.readers.dates import Period, parse_dates, parse_label, split_stamp
from gencosim.market.readers.days import Reading, short
from gencosim.market.readers.grid import Grid
from gencosim.market.readers.numbers import parse_numbers, whole
from gencosim.market.readers.options import Options
from gencosim.market.readers.units import quarter_hours_since, to_eur_per_mwh, unit_in, wrong_market

_HEADER = re.compile(r"MARGINALP([DI])BC(PT)?", re.IGNORECASE)
_FILE_NAME = re.compile(r"marginalp[di]bc(?:pt)?_(\d{8})(\d\d)?[^.]*(?:\.(\d+))?", re.IGNORECASE)
_REPORT = re.compile(r"OM(IE|EL) ?- ?(Mercado de electricidad|Electricity market)", re.IGNORECASE)
_PRICE_FIELD = {"PT": 4, "ES": 5}
_TITLE_ROWS = 12


def _starts(grid: Grid, pattern: re.Pattern[str]) -> bool:
    return any(pattern.match(row[0]) for row in grid.rows[:_TITLE_ROWS])


def is_omie(grid: Grid) -> bool:
    return _starts(grid, _HEADER) or _starts(grid, _REPORT)


def _blocks(grid: Grid, pattern: re.Pattern[str]) -> Iterator[range]:
    """The rows of each file, where several were joined into one."""
    starts = [n for n, row in enumerate(grid.rows) if pattern.match(row[0])]
    return (range(*ends) for ends in pairwise([*starts, len(grid.rows)]))


def _synthetic(grid: Grid, block: range) -> bool:
    above = grid.rows[: min(block.start, _TITLE_ROWS)]
    rows = (*above, grid.rows[block.start])
    return any(words.says_synthetic(" ".join(row)) for row in rows if not row[0].isdigit())


def _day(
    grid: Grid, date: dt.date, prices: Sequence[tuple[int, float, int]], options: Options
) -> DayPrices:
    """A day from (period, price, line). The date sets the period length, not the count."""
    quarters = date >= quarter_hours_since(options.market) or max(prices)[0] > 25
    day = DeliveryDay(date, 15 if quarters else 60)
    values: dict[int, float] = {}
    for period, price, line in prices:
        if price != price:
            continue
        if not 1 <= period <= day.periods:
            raise DataError(f"{grid.place(line)}: {day} has {day.periods} periods, not {period}")
        if values.setdefault(period, price) != price and options.duplicates != "first":
            if options.duplicates == "stop":
                raise DataError(
                    f"{grid.place(line)}: two values for {day}, {day.label(period - 1)} "
                    f"({values[period]:g} and {price:g}); remove one, or set duplicates to "
                    '"first" or "last"'
                )
            values[period] = price
    row = [values.get(period + 1, np.nan) for period in range(day.periods)]
    return DayPrices(day, np.array(row), short(grid.name))


def _marginal_days(grid: Grid, block: range, options: Options) -> list[DayPrices]:
    last = grid.rows[block[-1]]
    if last[0] != "*" and (len(last) < 7 or len(block) == 1) and grid.separator:
        raise DataError(f'{grid.name}: cut short, with no closing "*"; download it again')
    found: list[tuple[dt.date, int, int]] = []
    for n in block[1:]:
        row = grid.rows[n]
        if row[0] == "*" or row[0].startswith("#"):
            continue
        try:
            year, month, day, period = (int(x if x.isdigit() else whole(x)) for x in row[:4])
            found.append((dt.date(year, month, day), period, n))
            if any(row[6:]) or (len(row) < 6 and grid.separator) or not 1990 < year < 2200:
                raise ValueError
        except (ValueError, OverflowError):
            raise DataError(
                f"{grid.place(grid.lines[n])}: expected year;month;day;period;Portugal;Spain, "
                f'not "{";".join(row)[:60]}"'
            ) from None
    dates = sorted({date for date, _, _ in found})
    if options.market == "intraday" and len(dates) == 2:
        # Old auctions also traded the eve's last hours, long after that day's own auction.
        eve = [period for date, period, _ in found if date == dates[0]]
        dates = dates[1:] if min(eve) > 20 else dates
    wanted: dict[dt.date, list[tuple[int, float, int]]] = {d: [] for d in dates if options.wants(d)}
    found = [entry for entry in found if entry[0] in wanted]
    field = _PRICE_FIELD[options.zone]
    cells = ["".join(grid.rows[n][field : field + 1]) for _, _, n in found]
    values = parse_numbers(cells, lambda at: grid.place(grid.lines[found[at][2]]), ".")
    for (date, period, n), value in zip(found, values.tolist(), strict=True):
        wanted[date].append((period, value, grid.lines[n]))
    return [_day(grid, date, prices, options) for date, prices in wanted.items()]


def _marginal(grid: Grid, block: range, options: Options) -> Reading:
    header = grid.rows[block.start][0].upper()
    market = "intraday" if header.startswith("MARGINALPI") else "day-ahead"
    if market != options.market:
        raise wrong_market(grid.name, f"OMIE's {header.lower()} file", market, options)
    name = _FILE_NAME.search(short(grid.name))
    return Reading(
        grid.name,
        _marginal_days(grid, block, options),
        "OMIE",
        _synthetic(grid, block),
        revision=(header, int(name[3])) if name and name[3] else None,
        session=int(name[2]) if name and name[2] else None,
    )


def _price_row(grid: Grid, block: range, zone: str) -> int:
    rows = {
        words.zone_in_header(grid.rows[n][0]): n
        for n in block
        if re.match(r"(prec\w+ marginal|marginal price)", words.fold(grid.rows[n][0]))
    }
    # Until July 2007 the market was Spain's alone, and its one price names no zone.
    row = rows.get(zone, rows.get(None) if zone == "ES" and len(rows) == 1 else None)
    if row is None:
        since = "; Portugal has had its own since 2007-07-01" if None in rows else ""
        raise DataError(f"{grid.name}: the report has no marginal price for {zone}{since}")
    return row


def _report(grid: Grid, block: range, options: Options) -> Reading:
    first = grid.rows[block.start]
    where = grid.place(grid.lines[block.start])
    title = next((cell for cell in reversed(first[1:]) if cell), "")
    market = words.market_in(title)
    if market is None or not re.match(r"prec|.*price", words.fold(title)) or words.lookalike(title):
        curves = any(words.lookalike(" ".join(row)) == "bid curves" for row in grid.rows[:4])
        what = "bid curves" if curves else words.lookalike(title) or "other figures"
        raise DataError(
            f'{grid.name}: OMIE\'s report "{title}" holds {what}, not {options.market} prices'
        )
    if market != options.market:
        raise wrong_market(grid.name, f'OMIE\'s report "{title}"', market, options)
    # The date of issue comes first, but within a longer cell.
    stamp = next(filter(None, map(split_stamp, first)), None)
    if stamp is None:
        raise DataError(f"{where}: the report's first line lacks the delivery date")
    date = parse_dates(stamp[:1], lambda _: where, "dmy")[stamp[0]]

    row = _price_row(grid, block, options.zone)
    line = grid.lines[row]
    above = (grid.rows[n] for n in range(block.start + 1, row) if not grid.rows[n][0])
    labels = [parse_label(cell) for cell in next(above, [""])[1:] if cell]
    periods = [label.number for label in labels if isinstance(label, Period)]
    name, *cells = grid.rows[row]
    if not periods or len(periods) < len(labels) or any(cells[len(periods) :]):
        raise DataError(f"{grid.place(line)}: the prices do not match the row of period labels")
    if grid.separator and row == len(grid.rows) - 1 and cells and cells[-1]:
        raise DataError(f"{grid.name}: cut short in the row of prices; download it again")
    unit = unit_in(name) or unit_in(title) or options.unit
    if unit is None:
        raise DataError(
            f'{grid.place(line)}: no unit is given; set unit to "EUR/MWh" or "cent/kWh"'
        )
    values = to_eur_per_mwh(parse_numbers(cells, lambda _: grid.place(line), ","), unit)
    prices = [(p, value, line) for p, value in zip(periods, values.tolist(), strict=False)]
    if market == "intraday" and 1 in periods:  # labels before 1 are the eve's last hours
        prices = prices[periods.index(1) :]

    days = [_day(grid, date, prices, options)] if prices and options.wants(date) else []
    issued = re.search(r"(\d\d)/(\d\d)/(\d{4}) - (\d\d):(\d\d)", " ".join(first[:2]))
    session = re.search(r"se(?:s+i[oó]n|ssao)\D*(\d)", words.fold(title))
    return Reading(
        grid.name,
        days,
        "OMIE",
        _synthetic(grid, block),
        (f"prices in {unit} were converted to EUR/MWh",) if unit != "EUR/MWh" and days else (),
        ("report", int("".join(issued.group(3, 2, 1, 4, 5)))) if issued else None,
        int(session[1]) if session else None,
    )


def read_omie(grid: Grid, options: Options) -> list[Reading]:
    if options.zone not in _PRICE_FIELD:
        raise DataError(f'{grid.name}: OMIE has no zone {options.zone}; set zone to "ES" or "PT"')
    if _starts(grid, _HEADER):
        return [_marginal(grid, block, options) for block in _blocks(grid, _HEADER)]
    return [_report(grid, block, options) for block in _blocks(grid, _REPORT)]

"""Which rows and which column of a table hold the prices that were asked for."""

import re

from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.layout import Layout
from gencosim.market.readers.numbers import is_number, whole
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table
from gencosim.market.readers.units import wrong_market

_ESIOS_DAY_AHEAD = 600
_ESIOS_FIRST_SESSION, _ESIOS_LAST_SESSION = 612, 618
_ESIOS_GEO = ("geoid", "geo id", "geoname", "geo name")
_ESIOS_ZONES = {"1": "PT", "2": "FR", "3": "ES"}
_IBERIA = frozenset(
    {"mi", "mibel", "omie", "iberia", "iberian", "iberica", "iberico", "peninsula", "peninsular"}
)
_AUCTION = re.compile(r"(?:sequence|sess?ion|sessao|auction|subasta|ida)? ?(\d)")
_ENTSOE_CONTRACTS = {"a01": "day-ahead", "a07": "intraday"}
_SERIES_COLUMN = frozenset(
    {"market", "mercado", "contract", "type", "tipo", "name", "nombre", "series"}
) | {"concept", "concepto", "variable", "title", "indicator", "indicador"}
_ELECTRICITY = frozenset({"omie", "pool", "electricity", "electricidad", "eletricidade"})


def publisher(table: Table) -> str:
    names = [words.fold(name) for name in table.header]
    if {"value", "datetime"} <= (found := set(names)):
        spot = "name" in found and any("mercado spot" in words.fold(x) for x in table.rows[0])
        if spot or {"id", "name"} <= found or not found.isdisjoint(_ESIOS_GEO):
            return "ESIOS"
        if {"id", "title", "percentage"} <= found:
            return "REData"
    if any(name.split()[:1] == ["mtu"] or name == "resolution code" for name in names):
        return "ENTSO-E"
    if re.search(r"information accessed on|informacao acedida em", words.fold(table.title)):
        return "REN"
    return ""


def names_price(name: str) -> bool:
    market = words.market_in(name) and not words.has(name, words.QUANTITY - {"mwh"})
    named = words.has(name, words.PRICE) or words.is_bare_zone(name) or market
    return bool(named) and not words.has(name, words.NOT_MARKET_PRICE)


def _other_zone(table: Table, zones: set[str], options: Options) -> DataError:
    return DataError(
        f"{table.name}: holds prices for {', '.join(sorted(zones))}, not for {options.zone}; "
        f"to read them, set zone to {words.listed(sorted(zones)[:1])}"
    )


def _zones(table: Table, column: int) -> dict[str, str | None]:
    """The zone of each label in a column of zones, or of series such as `PRICE_PT`."""
    name = table.header[column]
    if name.upper().startswith("BZN|") and not table.sample(column):  # ENTSO-E's older layout
        return {"": words.zone_in_header(name)}
    if words.fold(name) in _ESIOS_GEO[:2]:
        return {cell: _ESIOS_ZONES.get(whole(cell)) for cell in set(table.cells(column))}
    if words.has(name, words.ZONE_COLUMN) and not any(map(is_number, table.sample(column))):
        return {cell: words.zone_in_cell(cell) for cell in set(table.cells(column))}
    # Under any other name, a column that holds nothing but zones is one of zones.
    labels = table.sample(column)
    if labels and all(words.is_bare_zone(x) and (x.isupper() or len(x) > 3) for x in labels):
        return {cell: words.zone_in_header(cell) for cell in set(table.cells(column))}
    if words.has(name, _SERIES_COLUMN) and not words.has(name, words.PRICE):
        return {c: words.zone_in_header(c) for c in set(table.cells(column)) if names_price(c)}
    return {}


def rows_of_zone(table: Table, options: Options) -> tuple[Table, bool]:
    """The rows of the zone that was asked for, and whether they are labelled as such."""
    others: set[str] = set()
    unknown: set[str] = set()
    labelled = False
    for n, name in enumerate(table.header):
        zones = _zones(table, n)
        ours = {cell for cell, zone in zones.items() if options.zone in (zone, cell.upper())}
        if options.zone in ("ES", "PT"):
            ours |= {c for c, zone in zones.items() if not zone and words.has(c, _IBERIA)}
        if ours:
            table, labelled = table.keep([cell in ours for cell in table.cells(n)]), True
        others |= set(filter(None, zones.values()))
        # No list holds every country, but a column of countries names nothing else.
        if words.has(name, words.COUNTRY_COLUMN) and not unknown:
            unknown = {cell for cell in zones if cell[:2].isalpha()}
        unknown |= {cell for cell in zones if cell.startswith("10Y") and not unknown}
    if not labelled and (others or unknown):
        raise _other_zone(table, others or unknown, options)
    return table, labelled


def check_zone(table: Table, options: Options) -> None:
    """Refuse a table that is another zone's by its title or its sheet's name."""
    zones = words.countries(table.title) | set(re.findall(r"BZN\|([\w-]+)", table.title))
    for line in table.title.split(" | "):  # such as "Bidding zone: FR"
        key, _, label = line.replace(":", " ").strip().rpartition(" ")
        if words.only(key, words.ZONE_COLUMN) and not words.has(label, _IBERIA):
            other = label.upper() if words.has(key, words.COUNTRY_COLUMN) else None
            zones |= set(filter(None, [words.zone_in_cell(label) or other]))
    if not zones and options.sheet is None and words.is_bare_zone(table.grid.sheet):
        zones = {str(words.zone_in_header(table.grid.sheet))}
    if zones and options.zone not in zones:
        raise _other_zone(table, zones, options)


def rows_of_auction(table: Table, options: Options) -> tuple[Table, int | None, list[str]]:
    """The rows of one auction where a column numbers several, its intraday session, and notes."""
    intraday = options.market == "intraday"
    for n, name in enumerate(table.header):
        if words.fold(name) == "sequence" or (
            intraday and _AUCTION.fullmatch(words.fold(name) + "1")
        ):
            cells = table.whole_numbers(n)
            numbers = {c: int(x[1]) for c in set(cells) if (x := _AUCTION.fullmatch(words.fold(c)))}
            found = sorted(set(numbers.values()))
            if not found or (len(found) == 1 and not intraday) or len(set(cells)) > 10:
                continue
            # Of ENTSO-E's day-ahead auctions, the first is the coupled one.
            wanted = options.session if intraday and len(found) > 1 else found[0]
            if wanted not in found:
                raise DataError(
                    f"{table.name}: holds several intraday auctions; set session to one of "
                    f"{words.listed(found, quote='')}"
                )
            table = table.keep([numbers.get(cell, wanted) == wanted for cell in cells])
            note = f"sequence {wanted} was read; set where to read another"
            return (table, wanted, []) if intraday else (table, None, [note])
    return table, None, []


def esios_indicator(table: Table, options: Options) -> tuple[Table, int | None]:
    """The rows of the market's indicator, and the intraday session that it stands for."""
    sessions = range(_ESIOS_FIRST_SESSION, _ESIOS_LAST_SESSION + 1)
    known: dict[str, dict[str, int | None]] = {
        "day-ahead": {str(_ESIOS_DAY_AHEAD): None},
        "intraday": {str(code): n for n, code in enumerate(sessions, 1)},
    }
    names = [words.fold(name) for name in table.header]
    if "id" not in names:
        return table, None
    ids = table.whole_numbers(names.index("id"))
    found = sorted(known[options.market].keys() & set(ids))
    if not found:
        titles = (table.rows[0][n] for n, x in enumerate(names) if x in ("name", "title"))
        what = f'ESIOS indicator {ids[0]}, "{next(titles, "")}",'
        for market, codes in known.items():
            if ids[0] in codes:
                raise wrong_market(table.name, what, market, options)
        raise DataError(
            f"{table.name}: {what} is not the {options.market} price; export indicator "
            f"{min(known[options.market])}"
        )
    chosen = [code for code in found if known[options.market][code] == options.session] or found
    if len(chosen) > 1 and options.session is None:
        raise DataError(f"{table.name}: holds several intraday auctions; set session to one")
    return table.keep([code == chosen[0] for code in ids]), known[options.market][chosen[0]]


def rows_of_market(table: Table, options: Options) -> Table:
    """Where a column says which market or series each row belongs to."""
    for n, name in enumerate(table.header):
        if words.has(name, _SERIES_COLUMN) and not words.has(name, words.PRICE):
            cells = table.cells(n)
            markets = {
                c: _ENTSOE_CONTRACTS.get(c.lower()) or words.market_in(c) for c in set(cells)
            }
            if options.market in markets.values():
                table = table.keep([markets[cell] == options.market for cell in cells])
            elif market := markets[cells[0]]:
                raise wrong_market(table.name, f'column "{name}" says that it', market, options)
            elif all(map(words.lookalike, markets)) and options.column is None:
                raise DataError(
                    f'{table.name}: "{cells[0]}" is {words.lookalike(cells[0])}, not '
                    f"{options.market} prices"
                )
    return table


def value_columns(table: Table, layout: Layout) -> list[int]:
    """The columns that hold numbers other than times. An unnamed first one numbers the rows."""
    return [
        n
        for n, name in enumerate(table.header)
        if n not in layout.time_columns
        and (n > 0 or not re.fullmatch(r"|#|unnamed: 0|index|n[oº]?\.?", name.lower()))
        and any(map(is_number, table.sample(n)))
    ]


def check_title(table: Table, options: Options, name: str = "") -> None:
    """Refuse a table whose title says that it holds something else, unless its column says not."""
    title = table.title
    # With a row a day there is no one column to name.
    remedy = f'set column to "{name}" or ' * bool(name) + "correct the title"
    market = words.market_in(name) or words.market_in(title)
    if market not in (None, options.market):
        raise wrong_market(table.name, "the file says that it", str(market), options)
    if market is None and not words.has(name, words.PRICE):
        quantity = words.has(title, words.QUANTITY - words.TIME - {"id", "week", "semana"})
        if quantity and not words.has(title, words.PRICE):
            raise DataError(
                f'{table.name}: the title "{title[:80]}" does not speak of prices; if the file '
                f"holds them, {remedy}"
            )
    what = words.lookalike(title) if market is None else None
    if what and not (what.startswith("fuel") and words.has(title, _ELECTRICITY)):
        raise DataError(
            f'{table.name}: the title "{title[:80]}" speaks of {what}, not {options.market} '
            f"prices; if that is wrong, {remedy}"
        )


def price_column(table: Table, layout: Layout, options: Options) -> int:
    header = table.header
    numeric = value_columns(table, layout)
    # An empty price column still counts: its neighbour must not be read in its place.
    named = [
        n for n in range(len(header)) if n not in layout.time_columns and names_price(header[n])
    ]
    named = [n for n in named if n in numeric or not header[n].upper().startswith("BZN|")]
    other = words.QUANTITY | words.NOT_MARKET_PRICE | words.BOOKKEEPING
    found = named or [n for n in numeric if not words.has(header[n], other)]
    if not found:
        raise DataError(
            f"{table.name}: no column holds prices; if one does, set column to one of "
            f"{words.listed(filter(None, header))}"
        )
    genuine = [n for n in found if not words.lookalike(header[n])]
    if not genuine or (not named and len(genuine) < len(found)):
        name = next(header[n] for n in found if n not in genuine)
        raise DataError(
            f'{table.name}: column "{name}" holds {words.lookalike(name)}, not {options.market} '
            "prices; to read a column all the same, set column to its name"
        )
    found = [n for n in genuine if words.market_in(header[n]) in (None, options.market)]
    if not found:
        name = header[genuine[0]]
        raise wrong_market(table.name, f'column "{name}"', str(words.market_in(name)), options)
    zones = {n: words.zone_in_header(header[n]) for n in found}
    found = [n for n in found if zones[n] == options.zone] or [n for n in found if not zones[n]]
    if not found:
        raise _other_zone(table, set(filter(None, zones.values())), options)
    found = [n for n in found if words.market_in(header[n])] or found
    found = [n for n in found if n in numeric] or found
    if len(found) > 1:
        raise DataError(
            f"{table.name}: several columns could hold the prices; set column to one of "
            f"{words.listed(header[n] for n in found)}"
        )
    check_title(table, options, header[found[0]])
    return found[0]

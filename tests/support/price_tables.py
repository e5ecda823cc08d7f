"""Two days of invented prices as a table of any layout."""

import datetime as dt
from zoneinfo import ZoneInfo

from omie_files import MADRID, days, spain, starts

PLAIN = "2024-05-14"


def points(first):
    """(start, period number, price) over two days."""
    pairs = (enumerate(zip(starts(day), spain(day), strict=True), 1) for day in days(first, 2))
    return [(time, n, price) for day in pairs for n, (time, price) in day]


def expected(first=PLAIN):
    return [price for _, _, price in points(first)]


def table(header, row, first=PLAIN):
    """`row` may use the start (t, u in UTC, l in Lisbon), the end (e, i inclusive), the period
    (n) and the price (v, c with a comma).
    """
    lines = [header]
    for t, n, v in points(first):
        u = t.astimezone(dt.UTC)
        e = u + dt.timedelta(minutes=15 if t.date() >= dt.date(2025, 10, 1) else 60)
        times = {"e": e.astimezone(MADRID), "l": t.astimezone(ZoneInfo("Europe/Lisbon"))}
        times["i"] = (e - dt.timedelta(seconds=1)).astimezone(MADRID)
        numbers = {"c": str(v).replace(".", ","), "unix": int(t.timestamp()), "cents": v / 10}
        lines.append(row.format(t=t, u=u, n=n, v=v, **times, **numbers))
    return "\n".join(lines) + "\n"

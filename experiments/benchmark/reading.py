"""How the time to read prices grows with their number: `python -m` this module.

Writes synthetic prices to a temporary folder, as OMIE's daily files and as one CSV, and reads
one year and ten years of each. Linear growth gives a ratio of 10.
"""

import datetime as dt
import tempfile
import time
from pathlib import Path

from gencosim.market import Prices, read_prices
from gencosim.market.synthetic import synthetic_prices

_FIRST = dt.date(2015, 1, 1)
_REPEATS = 5


def write_daily_files(prices: Prices, folder: Path) -> Path:
    folder.mkdir()
    for day in prices:
        rows = (
            f"{day.date:%Y;%m;%d};{period};{price:.2f};{price:.2f};\r\n"
            for period, price in enumerate(day.values, 1)
        )
        text = f"MARGINALPDBC;\r\n{''.join(rows)}*\r\n"
        (folder / f"marginalpdbc_{day.date:%Y%m%d}.1").write_bytes(text.encode())
    return folder


def write_csv(prices: Prices, path: Path) -> Path:
    prices.to_series().tz_convert("UTC").to_csv(path, date_format="%Y-%m-%dT%H:%M:%SZ")
    return path


def _cpu_s(source: Path, days: int) -> float:
    start = time.process_time()
    prices = read_prices(source)
    spent = time.process_time() - start
    if len(prices) != days:
        raise RuntimeError(f"{source}: {len(prices)} days were read, not {days}")
    return spent


def measure(days: int = 365, repeats: int = _REPEATS) -> dict[str, tuple[float, float]]:
    """By format, the least CPU seconds taken to read `days` days, and ten times as many."""
    spans = [synthetic_prices(_FIRST, _FIRST + dt.timedelta(n - 1)) for n in (days, 10 * days)]
    results = {}
    for name, write in (("daily files", write_daily_files), ("one CSV", write_csv)):
        with tempfile.TemporaryDirectory() as folder:
            sources = {len(span): write(span, Path(folder, str(len(span)))) for span in spans}
            # Taken in turns, so that a busy spell of the machine falls on both.
            times = [[_cpu_s(path, n) for n, path in sources.items()] for _ in range(repeats)]
        short, long = map(min, zip(*times, strict=True))
        results[name] = short, long
    return results


def main() -> None:
    print(f"Synthetic hourly prices; CPU seconds, best of {_REPEATS}. A ratio of 10 is linear.")
    print(f"{'':12}{'1 year':>8}{'10 years':>10}{'ratio':>7}")
    for name, (short, long) in measure().items():
        print(f"{name:12}{short:8.3f}{long:10.3f}{long / short:7.1f}")


if __name__ == "__main__":
    main()

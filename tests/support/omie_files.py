"""Made-up prices in OMIE's formats, written without any of the product's code."""

import datetime as dt
import io
import zipfile
from zoneinfo import ZoneInfo

MADRID = ZoneInfo("Europe/Madrid")


def days(first, count):
    return [dt.date.fromisoformat(first) + dt.timedelta(days=n) for n in range(count)]


def starts(day):
    """The start of each of the market's periods, in Madrid time."""
    begin, end = (
        int(dt.datetime.combine(day + dt.timedelta(days=n), dt.time(), MADRID).timestamp())
        for n in (0, 1)
    )
    step = 900 if day >= dt.date(2025, 10, 1) else 3600
    return [dt.datetime.fromtimestamp(second, MADRID) for second in range(begin, end, step)]


def spain(day):
    """Different in every period and from one day to the next. Portugal is one euro dearer."""
    return [day.day + 0.25 * period for period in range(1, len(starts(day)) + 1)]


def marginal(day, prices=None, header="MARGINALPDBC", first=1):
    prices = spain(day) if prices is None else prices
    rows = [f"{day:%Y;%m;%d};{n};{es + 1:g};{es:g};" for n, es in enumerate(prices, first)]
    return "\r\n".join([f"{header};", *rows, "*", ""]).encode()


def report(day, prices=None, unit="EUR/MWh", title="Precio del mercado diario", encoding="latin-1"):
    prices = spain(day) if prices is None else prices
    labels = [
        f"H{n // 4 + 1}Q{n % 4 + 1}" if len(prices) > 25 else str(n + 1) for n in range(len(prices))
    ]

    def row(name, more):
        values = ((price + more) / (1 if unit == "EUR/MWh" else 10) for price in prices)
        return f"{name} ({unit});" + "".join(f"{v:9.3f};".replace(".", ",") for v in values)

    zones = [row("Precio marginal", 0)]
    if day >= dt.date(2007, 7, 1):
        zones = [
            row("Precio marginal en el sistema español", 0),
            row("Precio marginal en el sistema portugués", 1),
        ]
    issued = f"Fecha Emisión :{day - dt.timedelta(days=1):%d/%m/%Y} - 13:25"
    lines = [
        f"OMIE - Mercado de electricidad;{issued};;{day:%d/%m/%Y};{title} ({unit});;;;",
        "",
        ";" + ";".join(labels) + ";",
        *zones,
        "Demanda+bombeos (MWh);" + "  21.500;" * len(prices),
        ";" * (len(prices) + 1),
    ]
    return "\n".join(lines).encode(encoding)


def daily_name(day, revision=1):
    return f"marginalpdbc_{day:%Y%m%d}.{revision}"


def report_name(day):
    return f"INT_PBC_EV_H_1_{day:%d_%m_%Y}_{day:%d_%m_%Y}.TXT"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def values(prices):
    return [value for day in prices for value in day.values.tolist()]

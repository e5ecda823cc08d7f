"""JSON and XML as rows under a header, like any other table."""

import datetime as dt
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from gencosim.market.errors import DataError
from gencosim.market.readers.dates import is_date
from gencosim.market.readers.text import check_size

MAX_XML_PERIODS = 500_000

Record: TypeAlias = dict[str, object]
Rows: TypeAlias = list[list[object]]

# ENTSO-E's tags, by the names that its tables give them.
_LABELS = {
    "in_Domain.mRID": "area",
    "contract_MarketAgreement.type": "contract",
    "classificationSequence_AttributeInstanceComponent.position": "sequence",
    "psrType": "technology",
}
_VALUES = {
    "price.amount": "price{unit}",
    "quantity": "quantity",
    "imbalance_Price.amount": "imbalance{side}{unit}",
}
_SIDES = {"A04": " long", "A05": " short"}


def _rows(name: str, records: list[tuple[Record, Record]]) -> Rows:
    """Records, each with the fields that it shares with others."""
    shared = {id(context): context for context, _ in records}.values()
    header = list(dict.fromkeys(k for r in (*(own for _, own in records), *shared) for k in r))
    check_size(name, len(records), len(records) * len(header))
    return [[*header], *([own.get(k, context.get(k)) for k in header] for context, own in records)]


def _flat(node: Record, prefix: str = "") -> Record:
    found: Record = {}
    for key, value in node.items():
        if isinstance(value, dict):
            found |= _flat(value, f"{prefix}{key} ")
        elif not isinstance(value, list):
            found[prefix + key] = value
    return found


def _records(node: object, path: str, context: Record) -> Iterator[tuple[str, Record, Record]]:
    """The items of every list, with the list's path and the fields of what encloses it."""
    if isinstance(node, list):
        for item in node:
            if isinstance(item, dict):
                yield path, context, _flat(item)
                yield from _records(item, path, context)
    elif isinstance(node, dict) and any(isinstance(v, dict | list) for v in node.values()):
        context = context | {k: v for k, v in node.items() if not isinstance(v, dict | list)}
        # Lists of plain values side by side are columns.
        lists = {k: v for k, v in node.items() if isinstance(v, list) and v}
        plain = {k: v for k, v in lists.items() if not isinstance(v[0], dict | list)}
        if len(plain) > 1 and len(set(map(len, plain.values()))) == 1:
            for row in zip(*plain.values(), strict=True):
                yield f"{path}/", context, dict(zip(plain, row, strict=True))
        for key, value in node.items():
            yield from _records(value, f"{path}/{key}", context)


def json_rows(name: str, text: str) -> Rows:
    """The longest list of dated records, wherever in the document it is."""
    check_size(name, text.count("{") + text.count("["), text.count(","))
    lists = defaultdict(list)
    try:
        for path, context, record in _records(json.loads(text), "", {}):
            lists[path].append((context, record))
    except (ValueError, RecursionError) as error:
        raise DataError(f"{name}: not valid JSON ({error}); get it again") from None

    def dated(record: Record) -> bool:
        # A Unix time has nine digits or more.
        return any(is_date(x) or re.fullmatch(r"\d{9,13}", x) for x in map(str, record.values()))

    found = [records for records in lists.values() if dated(records[0][1])]
    if not found:
        raise DataError(f'{name}: the JSON has no list of dated values; it begins "{text[:80]}"')
    return _rows(name, max(found, key=len))


def _leaves(element: Element) -> dict[str, str]:
    return {x.tag.rpartition("}")[2]: (x.text or "").strip() for x in element.iter() if not len(x)}


def _points(period: Element, about: dict[str, str]) -> Iterator[Record]:
    """Every position of a period. Curve type A03 leaves out a value that repeats the last."""
    start, end = (period.findtext(f"{{*}}timeInterval/{{*}}{x}", "") for x in ("start", "end"))
    first, last = (dt.datetime.fromisoformat(time.strip()) for time in (start, end))
    resolution = period.findtext("{*}resolution", "").strip()
    if not (length := re.fullmatch(r"PT([1-9]\d?)([MH])", resolution)):
        raise ValueError(f'the resolution "{resolution}" is not in minutes or hours')
    step = dt.timedelta(minutes=int(length[1]) * (60 if length[2] == "H" else 1))
    count = (last - first) // step
    money, per = about.get("currency_Unit.name"), about.get("price_Measure_Unit.name", "MWh")
    unit = f" ({money}/{per})" if money else ""
    columns: dict[str, dict[int, str]] = defaultdict(dict)
    for point in map(_leaves, period.iterfind("{*}Point")):
        if not 1 <= (position := int(point.get("position", ""))) <= count:
            raise ValueError(f"position {position} lies outside {start} to {end}")
        side = _SIDES.get(point.get("imbalance_Price.category", ""), "")
        for tag in point.keys() & _VALUES.keys():
            if (
                columns[_VALUES[tag].format(side=side, unit=unit)].setdefault(position, point[tag])
                != point[tag]
            ):
                raise ValueError(f"position {position} from {start} has two values")
    held: Record = {}
    for n in range(count if columns else 0):
        held = held if about.get("curveType") == "A03" else {}
        held = held | {key: column[n + 1] for key, column in columns.items() if n + 1 in column}
        yield {"time": (first + n * step).isoformat(), **held, "resolution": resolution}


def xml_rows(name: str, text: str) -> Rows:
    """The time series of one of ENTSO-E's market documents."""
    check_size(name, 0, text.count("<") * 2)
    records: list[tuple[Record, Record]] = []
    try:
        root = ElementTree.fromstring(text.strip(), forbid_dtd=True)
        for series in root.iterfind(".//{*}TimeSeries"):
            about = _leaves(series)
            labels: Record = {label: about[tag] for tag, label in _LABELS.items() if tag in about}
            if area := root.findtext("{*}area_Domain.mRID"):
                labels.setdefault("area", area)
            for period in series.iterfind("{*}Period"):
                for record in _points(period, about):
                    records.append((labels, record))
                    if len(records) > MAX_XML_PERIODS:  # a few bytes can stand for any number
                        raise DataError(
                            f"{name}: more than the limit of {MAX_XML_PERIODS:,} periods; split it"
                        )
    except DataError:
        raise
    except DefusedXmlException:
        raise DataError(f"{name}: XML that defines a type or entities is not read") from None
    except (ParseError, ValueError, TypeError, OverflowError) as error:
        raise DataError(f"{name}: not valid XML of ENTSO-E ({error}); get it again") from None
    if not records:
        reason = root.findtext(".//{*}Reason/{*}text")
        cause = f'it says "{reason[:200]}"' if reason else "export the data as CSV or xlsx"
        raise DataError(f"{name}: the XML holds no time series of ENTSO-E; {cause}")
    return _rows(name, records)

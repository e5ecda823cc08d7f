"""A day's bids as a workbook, a sheet a unit."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, zip_longest
from typing import Any

import numpy as np

from gencosim.bids import Bids, UnitBid
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import up_to
from gencosim.market.orders import Blocks, Scalable

_WIDTHS = {"period": 7, "time": 26, "mode": 6, "bilateral_mw": 13, "offer": 9, "price": 10}
_WIDTHS |= {"mw": 9, "min_mw": 9, "min_ratio": 10}
_LONGEST_TITLE = 31
_NOT_IN_XML = "\x00-\x1f\ud800-\udfff\ufffe\uffff"


def sheet_titles(names: Iterable[str]) -> list[str]:
    """The names, changed no more than Excel demands: it counts in UTF-16, and ignores case."""
    taken, titles = {"history"}, []
    for name in names:
        plain = re.sub(rf"[][:*?/\\{_NOT_IN_XML}]", "_", name)
        for number in count(1):
            end = f" ({number})" * (number > 1)
            cut = plain.encode("utf-16-le")[: 2 * (_LONGEST_TITLE - len(end))]
            title = (cut.decode("utf-16-le", "ignore").strip("' ") or "unit") + end
            if title.casefold() not in taken:
                break
        taken.add(title.casefold())
        titles.append(title)
    return titles


def _rows(bid: UnitBid, day: DeliveryDay) -> Iterator[tuple[object, ...]]:
    """One for each step or block in each period, or for a period that has neither."""
    curves, order = bid.curves, bid.order
    blocks = order.blocks if isinstance(order, Blocks) else ()
    least = up_to(curves.mw, order.least_mw(day.periods)) if isinstance(order, Scalable) else None
    for t, time in enumerate(day.times):
        offers: list[tuple[object, ...]] = [
            (
                f"step {number}",
                curves.prices[t, step].round(2),
                curves.mw[t, step].round(1),
                None if least is None else least[t, step].round(1),
                None,
            )
            for number, step in enumerate(np.flatnonzero(curves.mw[t]), 1)
        ]
        offers += [
            (f"block {number}", block.price, block.mw[t], None, block.min_ratio)
            for number, block in enumerate(blocks, 1)
            if block.mw[t]
        ]
        for number, offer in enumerate(offers or [(None,) * 5]):
            # Said once a period, so that the column can be summed.
            own = (None, None) if number else (int(bid.mode[t]), float(bid.bilateral_mw[t]))
            yield t + 1, time.isoformat(), *own, *offer


def workbook(bids: Bids, day: DeliveryDay, about: Mapping[str, str]) -> bytes:
    """Each sheet has its table at the left, and beside it the order's terms and `about`."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    orders = bids.orders_frame().to_dict("records")
    for title, bid, terms in zip(
        sheet_titles(bids.units), bids.units.values(), orders, strict=True
    ):
        sheet = book.create_sheet(title)
        facts = [(None, key, value) for key, value in (*terms.items(), *about.items()) if value]
        lines = zip_longest([tuple(_WIDTHS), *_rows(bid, day)], facts, fillvalue=())
        for line, (row, fact) in enumerate(lines, 1):
            for column, value in enumerate((*(row or [None] * len(_WIDTHS)), *fact), 1):
                if value is not None:
                    _write(sheet.cell(line, column), value)
            if fact:
                sheet.cell(line, len(_WIDTHS) + 2).font = Font(bold=True)
                sheet.cell(line, len(_WIDTHS) + 3).alignment = Alignment(horizontal="left")
        for column, width in enumerate([*_WIDTHS.values(), 3, 24, 30], 1):
            sheet.column_dimensions[get_column_letter(column)].width = width
            sheet.cell(1, column).font = Font(bold=True)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _write(cell: Any, value: object) -> None:
    if not isinstance(value, str):
        cell.value = value
        return
    cell.value = re.sub(f"[{_NOT_IN_XML}]", "\ufffd", value)
    cell.data_type = "s"
    if value.lstrip().startswith(tuple("=+-@")):
        cell.quotePrefix = True  # Or editing the cell would turn it into a formula.

"""What every market's rules check needs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from gencosim.market.arrays import Bools, Floats
from gencosim.market.curves import Curves
from gencosim.market.errors import BidError
from gencosim.market.rules import PriceLimits
from gencosim.market.spec import suggest
from gencosim.operation import EPS
from gencosim.view import View

T = TypeVar("T")


@contextmanager
def for_unit(name: str) -> Iterator[None]:
    try:
        yield
    except BidError as error:
        raise BidError(f'unit "{name}", {error}') from None


def refuse(view: View, broken: Bools, rule: str, *figures: Floats) -> None:
    if broken.any():
        t = int(broken.argmax())
        raise BidError(f"{view.day.label(t)}: " + rule.format(*(f"{f[t]:g}" for f in figures)))


def by_unit(view: View, bids: object, kind: type[T]) -> Mapping[str, T]:
    if not isinstance(bids, Mapping):
        raise BidError(f"expected a {kind.__name__} by unit name, not {type(bids).__name__}")
    for name, bid in bids.items():
        if name not in view.state:
            raise BidError(f'unknown unit "{name}"; {suggest(str(name), view.state)}')
        if not isinstance(bid, kind):
            raise BidError(f'unit "{name}": expected a {kind.__name__}, not {type(bid).__name__}')
    return bids


def check_size(
    view: View, curves: Curves | None, limits: PriceLimits, most: Floats, rule: str
) -> None:
    if curves is not None:
        if not isinstance(curves, Curves):
            raise BidError(f"expected Curves, not {type(curves).__name__}")
        curves.check(view.day, limits)
        refuse(view, curves.total_mw > most + EPS, rule, curves.total_mw, most)

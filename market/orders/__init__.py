"""OMIE's order types: the terms that stand beside a ladder, their rules and their clearing."""

from collections.abc import Mapping
from typing import Any

from gencosim.market.errors import BidError
from gencosim.market.orders.blocks import MAX_BLOCKS, Block, Blocks
from gencosim.market.orders.exclusive_group import ExclusiveGroup
from gencosim.market.orders.load_gradient import LoadGradient
from gencosim.market.orders.minimum_income import MinimumIncome
from gencosim.market.orders.order import NEW_ORDERS_SINCE, Matched, Order
from gencosim.market.orders.scalable import Scalable
from gencosim.market.orders.simple import Simple
from gencosim.market.spec import suggest

ORDER_TYPES: tuple[type[Order], ...] = (
    Simple,
    MinimumIncome,
    LoadGradient,
    Scalable,
    Blocks,
    ExclusiveGroup,
)


def order_from_json(data: Mapping[str, Any]) -> Order:
    """The order that `Order.to_json` wrote."""
    types = {order.kind: order for order in ORDER_TYPES}
    terms = dict(data)
    kind = str(terms.pop("kind", ""))
    if kind not in types:
        raise BidError(f'unknown kind of order "{kind}"; {suggest(kind, types)}')
    return types[kind].from_terms(terms)


__all__ = [
    "MAX_BLOCKS",
    "NEW_ORDERS_SINCE",
    "ORDER_TYPES",
    "Block",
    "Blocks",
    "ExclusiveGroup",
    "LoadGradient",
    "Matched",
    "MinimumIncome",
    "Order",
    "Scalable",
    "Simple",
    "order_from_json",
]

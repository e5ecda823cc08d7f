"""Li and Shahidehpour's four ways to join price-quantity pairs into a bid curve."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.curves import mw_down
from gencosim.market.errors import InputError
from gencosim.market.rules import MW_TICK, PRICE_TICK
from gencosim.market.spec import Number, check, within

CurveMethod = Literal["conservative", "risky", "by-quantity", "by-price"]
_StepMw = Annotated[Number, within(MW_TICK)]
_StepPrice = Annotated[Number, within(PRICE_TICK)]


def curve_from_pairs(
    pairs: Sequence[Sequence[float]],
    marginal_cost: Callable[[Floats], Floats],
    method: CurveMethod,
    *,
    step_mw: float = 10.0,
    step_price: float = 1.0,
) -> list[tuple[float, float]]:
    """A rising curve of (price, total MW) through rising `pairs` of the same kind.

    Between two pairs, `conservative` keeps the lower quantity up to the higher price, and `risky`
    offers the higher quantity from the lower price. `by-quantity` adds a point every `step_mw`, at
    its marginal cost, and `by-price` one every `step_price`, with the output that it pays for.
    """
    check("method", method, CurveMethod)
    check("step_mw", step_mw, _StepMw)
    check("step_price", step_price, _StepPrice)
    given = sorted((float(price), float(mw)) for price, mw in pairs)
    points = list(given)
    for (cheap, less), (dear, more) in pairwise(given):
        if more < less:
            raise InputError(f"pairs must rise, but {more:g} MW at {dear:g} follow {less:g} MW")
        if method == "risky":
            points.append((cheap, more))
        elif method == "conservative" or more - less <= step_mw or dear - cheap <= step_price:
            continue
        elif method == "by-quantity":
            mw = np.arange(less + step_mw, more - 1e-6, step_mw)
            points += zip(np.clip(marginal_cost(mw), cheap, dear), mw, strict=True)
        else:
            prices = np.arange(cheap + step_price, dear - 1e-6, step_price)
            mw = mw_down(np.arange(less, more + MW_TICK / 2, MW_TICK))
            paid = np.searchsorted(marginal_cost(mw[1:]), prices + 1e-6)
            points += zip(prices, mw[paid], strict=True)
    curve: list[tuple[float, float]] = []
    for price, total in sorted(dict(sorted(points)).items()):
        if not curve or total > curve[-1][1]:
            curve.append((float(price), float(total)))
    return curve

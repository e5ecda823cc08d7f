"""One way of running a plant: its output range, costs and emissions."""

from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from gencosim.market.arrays import Floats
from gencosim.market.curves import mw_down, mw_up
from gencosim.market.rules import MAX_STEPS, MW_TICK
from gencosim.market.spec import NonNegative, Number, Positive, Spec

Points = tuple[tuple[NonNegative, NonNegative], ...]

_ROUNDING = 0.005
"""Of a curve's highest value: a point no further above the convex curve is taken as rounded."""
_NOISE = 1e-9


class Emitter(Spec):
    """What a mode and a whole plant share."""

    so2_kg_per_mwh: NonNegative = 0.0
    """Per MWh of output."""
    nox_kg_per_mwh: NonNegative = 0.0
    """Per MWh of output."""
    co2_t_per_mwh: NonNegative = 0.0
    """Per MWh of output, not of fuel."""
    co2_t_per_eur: NonNegative = 0.0
    """Tonnes per euro of stated running cost, before any scaling; not with a heat rate."""
    _notes: tuple[str, ...] = PrivateAttr(())

    def _adjust(self, key: str, value: object, note: str) -> None:
        """While it is being built. An empty note is for floating-point noise."""
        self.__dict__[key] = value
        self._notes += (note,) if note and note not in self._notes else ()


def along(points: Points, mw: Floats) -> Floats | float:
    """A curve's value at each output; 0 if there is no curve."""
    return np.asarray(np.interp(mw, *np.array(points).T)) if points else 0.0


def _reaching(key: str, points: Points, low: float, high: float) -> Points:
    """The curve, with ends that fall short by rounding carried on in a straight line."""
    slack = max(MW_TICK, _ROUNDING * high)
    if points[0][0] > low + slack or points[-1][0] < high - slack:
        raise ValueError(f"{key} must reach from min_mw to max_mw")

    def end(near: tuple[float, float], far: tuple[float, float], mw: float) -> tuple[float, float]:
        slope = (far[1] - near[1]) / (far[0] - near[0]) if far != near else 0.0
        return mw, max(near[1] + slope * (mw - near[0]), 0.0)

    curve = list(points * 2 if len(points) == 1 else points)
    if curve[0][0] > low:
        curve[0] = end(curve[0], curve[1], low)
    if curve[-1][0] < high:
        curve[-1] = end(curve[-1], curve[-2], high)
    return tuple(dict.fromkeys(curve))


def _convex(key: str, points: Points) -> Points:
    """The curve without the points that rounding has lifted above it."""
    hull: list[tuple[float, float]] = []
    for mw, value in points:
        while len(hull) > 1:
            (a, at_a), (b, at_b) = hull[-2:]
            if (at_b - at_a) / (b - a) <= (value - at_b) / (mw - b) + _NOISE:
                break
            hull.pop()
        hull.append((mw, value))
    outputs, values = np.array(points).T
    above = values - np.interp(outputs, *np.array(hull).T)
    if above.max() > max(0.01, _ROUNDING * values.max()):
        raise ValueError(
            f"{key}: the marginal cost falls at {outputs[above.argmax()]:g} MW, which no rising "
            "bid can follow; smooth the curve, or use a combined cycle's modes"
        )
    return tuple(hull)


class Mode(Emitter):
    """One way of running: its output range, and its cost per hour as the sum of all terms given."""

    min_mw: NonNegative
    """The least output while on."""
    max_mw: Positive
    """The most output."""
    fixed_cost: Number = 0.0
    """EUR per hour on."""
    linear_cost: Number = 0.0
    """EUR/MWh."""
    quadratic_cost: NonNegative = 0.0
    """EUR per hour and MW squared."""
    cost_curve: Points = ()
    """(MW, EUR per hour) points that span the output range, with rising marginal cost."""
    heat_rate: NonNegative = 0.0
    """MWh of fuel per MWh of output."""
    no_load_fuel_mw: NonNegative = 0.0
    """MWh of fuel per hour on."""
    heat_rate_curve: Points = ()
    """(MW, average heat rate) points; fuel use is joined by straight lines."""
    startup_cost: NonNegative = 0.0
    """EUR on entering the mode from below. Stepping down is free."""
    startup_fuel_mwh: NonNegative = 0.0
    """Burnt on entering the mode from below, and paid on top of `startup_cost`."""
    startup_co2_t: NonNegative | None = None
    """By default, what the start's fuel would emit at full load."""
    startup_so2_kg: NonNegative = 0.0
    """Emitted by each start."""
    startup_nox_kg: NonNegative = 0.0
    """Emitted by each start."""
    min_up_h: NonNegative = 0.0
    """Hours in the mode before it may leave."""

    @property
    def burns_fuel(self) -> bool:
        return bool(self.heat_rate or self.no_load_fuel_mw or self.heat_rate_curve)

    @property
    def fuel_curve(self) -> Points:
        return tuple((mw, mw * rate) for mw, rate in self.heat_rate_curve)

    def fuel_mw(self, mw: Floats) -> Floats:
        """The fuel burnt in an hour, at each output."""
        return self.no_load_fuel_mw + self.heat_rate * mw + along(self.fuel_curve, mw)

    @model_validator(mode="after")
    def _range_holds_a_tick(self) -> Self:
        low, high = self.min_mw, self.max_mw
        if low > high + _NOISE:
            raise ValueError(f"min_mw ({low:g}) is above max_mw ({high:g})")
        if high < MW_TICK - _NOISE:
            self._adjust(
                "min_mw",
                min(low, high),
                f"max_mw ({high:g}) is under the market's tick of {MW_TICK} MW, so it never runs",
            )
        elif mw_up(low) > mw_down(high):
            lower = float(mw_down(high))
            note = f"min_mw ({low:g}) is taken as {lower:g}, to lie on the market's tick"
            self._adjust("min_mw", lower, note)
        elif low > high:
            self._adjust("min_mw", high, "")
        return self

    @model_validator(mode="after")
    def _curves_are_convex(self) -> Self:
        for key, points in (("cost_curve", self.cost_curve), ("heat_rate_curve", self.fuel_curve)):
            if not points:
                continue
            if any(b[0] <= a[0] for a, b in pairwise(points)) or len(points) > MAX_STEPS:
                raise ValueError(f"{key} takes up to {MAX_STEPS} points, in rising MW")
            whole = _reaching(key, points, self.min_mw, self.max_mw)
            convex = _convex(key, whole)
            if convex == points:
                continue
            short = max(points[0][0] - self.min_mw, self.max_mw - points[-1][0]) > 1e-6
            changes = ["carried on to min_mw and max_mw"] * short + ["made convex"] * (
                convex != whole
            )
            note = f"{key} looks rounded, and was {' and '.join(changes)}" if changes else ""
            if key == "heat_rate_curve":
                convex = tuple((mw, fuel / mw if mw else 0.0) for mw, fuel in convex)
            self._adjust(key, convex, note)
        return self

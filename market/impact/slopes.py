"""Slopes by price band, and their estimate from the market's curves."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.residual import SAMPLED_MW, DayCurves

Bands: TypeAlias = tuple[tuple[float, float], ...]
"""(from_price, slope_per_gw) pairs in rising price. The first also covers all below it."""

BAND_EDGES = (20.0, 50.0, 80.0, 110.0)


class Samples(NamedTuple):
    """One entry for each period of some days' curves."""

    price: Floats
    slope_per_gw: Floats


class Band(NamedTuple):
    from_price: float
    slope_per_gw: float
    periods: int


def _band(starts: Sequence[float], price: Floats) -> Ints:
    return np.asarray(np.searchsorted(starts[1:], price, side="right"))


def slope_at(bands: Bands, price: Floats) -> Floats:
    starts, slopes = zip(*bands, strict=True)
    return np.asarray(np.array(slopes)[_band(starts, price)])


def _prices(days: Sequence[DayCurves], zone: str) -> Floats:
    return np.array([period.price for day in days for period in day.of(zone)])


def measured(days: Sequence[DayCurves], zone: str, extra_mw: float) -> Samples:
    """Each period's fall in price for `extra_mw` more, scaled to a GW."""
    changes = np.concatenate([day.changes(zone, np.array([extra_mw]))[:, 0] for day in days])
    return Samples(_prices(days, zone), -changes / extra_mw * 1000 + 0.0)


def across(days: Sequence[DayCurves], zone: str, from_mw: float, to_mw: float) -> Samples:
    """Each period's slope between two extra volumes, from the samples that the days keep."""
    prices = _prices(days, zone)
    low = min(max(from_mw, SAMPLED_MW[0]), SAMPLED_MW[-1] - 1)
    high = max(min(to_mw, SAMPLED_MW[-1]), low + 1)
    weights = np.array([np.interp([low, high], SAMPLED_MW, one) for one in np.eye(SAMPLED_MW.size)])
    first, last = (np.concatenate([day.sampled[zone] for day in days]) @ weights).T
    return Samples(prices, np.maximum(first - last, 0) / (high - low) * 1000)


def by_band(samples: Samples, floor: float, edges: Sequence[float] = BAND_EDGES) -> list[Band]:
    """The mean slope in each band that holds a sample. The lowest starts at `floor`."""
    starts = [floor, *(edge for edge in edges if edge > floor)]
    band = _band(starts, samples.price)
    return [
        Band(starts[n], float(samples.slope_per_gw[band == n].mean()), int((band == n).sum()))
        for n in np.unique(band).tolist()
    ]

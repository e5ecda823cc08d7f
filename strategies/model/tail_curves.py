"""The curves of ramped units, once their modes are decided.

Under CVaR each round makes the best curves for some weights on the paths. A small linear program
blends all the curves made so far, and its duals are the next weights.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from gencosim.market.arrays import Floats
from gencosim.results.tails import tail_weights
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.profit_rules import TailRule
from gencosim.strategies.model.ramped import OutOfReach, RampedOffer

_ROUNDS = 5
_ENOUGH = 1e-3
"""Of the objective: the most that further rounds could add."""
_MATTERS = 5e-3


def path_weights(profit: Floats, chance: Floats, tails: Sequence[TailRule]) -> Floats:
    """The weight that each path has in the objective, given their profits."""
    on_tails = (tail.weight * tail_weights(profit, tail.alpha, chance) for tail in tails)
    return sum(on_tails, (1 - sum(tail.weight for tail in tails)) * chance)


def decide_curves(model: DayModel, x: Floats, tails: Sequence[TailRule]) -> Floats | None:
    """Returns the tilt that the curves were made for, if it gained enough to change the modes.

    Raises `OutOfReach` for the units whose modes were chosen on too rough an estimate.
    """
    offers = [
        o for o in model.offers if isinstance(o, RampedOffer) and o.plant.commitment.modes(x).any()
    ]
    if not offers:
        return None
    chance = model.paths.probability
    weight = path_weights(model.profit.value(x), chance, tails) if tails else chance
    if rough := [offer.plant.unit.name for offer in offers if offer.overrated(x, weight)]:
        raise OutOfReach(*rough)
    return _weigh_tails(model, x, offers, tails) if tails else None


def _weigh_tails(
    model: DayModel, x: Floats, offers: Sequence[RampedOffer], tails: Sequence[TailRule]
) -> Floats | None:
    chance = model.paths.probability
    estimated = sum((o.by_path("margin") - o.plant.commitment.cost.sum()).value(x) for o in offers)
    rest = model.profit.value(x) - estimated
    curves = [[offer.chosen_mw] for offer in offers]
    margins = [[offer.margins(x, own[0])] for offer, own in zip(offers, curves, strict=True)]
    values, tilts = [], []
    for turn in range(_ROUNDS + 1):
        shares, weight, value = _blend(np.array(margins), rest, chance, tails)
        blended = [share @ np.array(own) for share, own in zip(shares, curves, strict=True)]
        values.append(value)
        tilts.append(weight / np.maximum(chance, 1e-12))
        if turn == _ROUNDS:
            break
        gain = 0.0
        for offer, start, own, earned in zip(offers, blended, curves, margins, strict=True):
            own.append(offer.curves(x, tilts[-1], start))
            earned.append(offer.margins(x, own[-1]))
            gain += float(weight @ earned[-1] - (np.array(earned[:-1]) @ weight).max())
        if gain <= _ENOUGH * abs(value):
            break
    for offer, mw in zip(offers, blended, strict=True):
        offer.chosen_mw = mw
    gained = values[-1] - values[0] > _MATTERS * abs(values[-1])
    return np.mean(tilts, axis=0) if gained else None


def _blend(
    margins: Floats, rest: Floats, chance: Floats, tails: Sequence[TailRule]
) -> tuple[Floats, Floats, float]:
    """`margins` are by unit, curve and path. Returns shares, path weights and the value."""
    units, count, paths = margins.shape
    profit, on_mean = margins.reshape(-1, paths).T, 1 - sum(tail.weight for tail in tails)
    # After the shares come, for each tail, its value at risk and each path's shortfall from that.
    own = [tail.weight * np.append(1, -chance / (1 - tail.alpha)) for tail in tails]
    gain = np.concatenate([on_mean * chance @ profit, *own])
    shortfalls = np.kron(np.eye(len(tails)), np.hstack([np.ones((paths, 1)), -np.eye(paths)]))
    rows = np.hstack([np.tile(-profit, (len(tails), 1)), shortfalls])
    whole = np.hstack([np.eye(units).repeat(count, axis=1), np.zeros((units, shortfalls.shape[1]))])
    bounds = [(0, None)] * (units * count) + [(None, None), *[(0, None)] * paths] * len(tails)
    found = linprog(-gain, rows, np.tile(rest, len(tails)), whole, np.ones(units), bounds)
    assert found.x is not None and found.fun is not None
    weight = max(on_mean, 1e-5) * chance - found.ineqlin.marginals.reshape(-1, paths).sum(axis=0)
    return (
        found.x[: units * count].reshape(units, count),
        weight,
        float(on_mean * chance @ rest - found.fun),
    )

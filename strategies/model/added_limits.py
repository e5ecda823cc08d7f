"""Users' limits on output, profit and emissions, kept for the bids as they are rounded."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gencosim.market.curves import mw_down
from gencosim.market.rules import MW_TICK
from gencosim.strategies.milp.intake import Row, whole_numbers
from gencosim.strategies.model.outcome import Outcome

_ROUNDED = ("output", "profit", "expected_profit", "emissions")
_NOISE = {"output": 1e-3, "emissions": 1e-5}
_HALF_CENT = 0.005

Naming = Callable[[Any], str | None]


class AddedLimit(NamedTuple):
    """The sum of `coefs` times `variables` is at most `most`."""

    name: str
    variables: Sequence[Any]
    coefs: Sequence[float]
    most: float

    def miss(self, outcome: Outcome, planned: Sequence[float], name_of: Naming) -> float:
        """How much tighter it must be for the bids to keep it; 0 if they do."""
        excess, ticks, noise = -self.most, 0.0, 0.0
        for var, coef, value in zip(self.variables, self.coefs, planned, strict=True):
            name, real = name_of(var), value
            if name == "output":
                real = float(mw_down(value + 1e-4))
                ticks += abs(coef) * MW_TICK * (value - real > _NOISE[name])
            elif name == "emissions":
                real = outcome.emitted[var.index()[0]][var.index()[1]]
            elif name in ("profit", "expected_profit"):
                real = outcome.profit[var.index()] if name == "profit" else outcome.expected_profit
            excess += coef * real
            noise = max(noise, abs(coef) * _NOISE.get(name or "", _HALF_CENT) * (name in _ROUNDED))
        return max(1.5 * excess, ticks) if excess > noise else 0.0


def added_limits(rows: Sequence[Row], bounded: Sequence[Any], name_of: Naming) -> list[AddedLimit]:
    """The inequalities that rounding bears on, and that no variable of the user's can take up."""
    sums: list[Any] = [(v.name, [v], [1.0], 0.0, *v.bounds) for v in bounded if not v.fixed]
    sums += [(n, t.linear_vars, t.linear_coefs, t.constant, *ends) for n, t, *ends in rows]
    return [
        AddedLimit(name, variables, [sign * coef for coef in coefs], sign * (bound - constant))
        for name, variables, coefs, constant, lower, upper in sums
        if lower != upper
        and any(name_of(var) in _ROUNDED for var in variables)
        and all(name_of(var) or whole_numbers(var) for var in variables)
        for sign, bound in ((-1, lower), (1, upper))
        if bound is not None
    ]

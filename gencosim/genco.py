"""The generation company: units, contracts, emission limits and CO2 allowances."""

import math
from collections import Counter
from numbers import Real
from typing import Annotated, Any, ClassVar, NoReturn, Self

from pydantic import AfterValidator, Field, InstanceOf, field_validator, model_validator

from gencosim.contracts import BilateralContract, Contract, FuturesContract, Swap
from gencosim.market.limits import CONTRACTS, UNITS
from gencosim.market.spec import NonNegative, Spec, suggest
from gencosim.units import POLLUTANTS, Pollutant, Unit


class Limits(Spec):
    """The fleet's daily emission limits. They bind only strategies with an emission term."""

    kind: ClassVar[str] = "limits"

    so2_kg_per_day: NonNegative | None = None
    """Sulphur dioxide, starts included."""
    nox_kg_per_day: NonNegative | None = None
    """Nitrogen oxides, starts included."""
    co2_t_per_day: NonNegative | None = None
    """Carbon dioxide, starts included."""

    @property
    def per_day(self) -> dict[Pollutant, float]:
        limits = {pollutant: getattr(self, f"{pollutant}_per_day") for pollutant in POLLUTANTS}
        return {pollutant: limit for pollutant, limit in limits.items() if limit is not None}


class Allowances(Spec):
    """CO2 allowances. Those not used of the free allocation are sold at the same price."""

    kind: ClassVar[str] = "co2"

    price: float | str
    """EUR per tonne, or the name of a dated series."""
    free_t_per_day: NonNegative = 0.0
    """Credited at that price whether used or not, so they change no bid."""

    @field_validator("price", mode="before")
    @classmethod
    def _price_or_name(cls, value: object) -> object:
        if isinstance(value, str):
            return value
        if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf:
            return float(value)
        raise ValueError(f"must be 0 or more, or the name of a series, not {value!r}")


class _FixedPrices(dict[str, float]):
    """Strategies and the ledger share these. A mapping proxy could not be sent to a worker."""

    def _refuse(self, *args: Any, **keys: Any) -> NoReturn:
        raise TypeError("fuel_prices is read-only; use genco.replace(fuel_prices=...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, float]]]:
        return type(self), (dict(self),)


class GenCo(Spec):
    """A fleet with its obligations."""

    units: Annotated[tuple[InstanceOf[Unit], ...], Field(min_length=1)]
    contracts: tuple[InstanceOf[Contract], ...] = ()
    limits: Limits = Limits()
    co2: Allowances | None = None
    fuel_prices: Annotated[dict[str, NonNegative], AfterValidator(_FixedPrices)] = _FixedPrices()
    """Fixed prices, for fuels that follow no dated series."""

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        UNITS.check(len(self.units), "units")
        CONTRACTS.check(len(self.contracts), "contracts")
        for what, assets in (("units", self.units), ("contracts", self.contracts)):
            for name, count in Counter(asset.name for asset in assets).items():
                if count > 1:
                    raise ValueError(f'{count} {what} are named "{name}"; give each its own name')
        for contract in self.futures:
            for name in contract.units or ():
                if name not in self.unit_names:
                    raise ValueError(
                        f'futures "{contract.name}": unknown unit "{name}"; '
                        + suggest(name, self.unit_names)
                    )
        hedgeable = [*dict.fromkeys(unit.fuel for unit in self.units if unit.fuel)]
        hedgeable += ["co2"] * (self.co2 is not None)
        for swap in self.contracts:
            if isinstance(swap, Swap) and swap.commodity not in hedgeable:
                raise ValueError(
                    f'swap "{swap.name}": the company pays for no "{swap.commodity}"; '
                    + suggest(swap.commodity, hedgeable)
                )
        return self

    @property
    def unit_names(self) -> tuple[str, ...]:
        return tuple(unit.name for unit in self.units)

    @property
    def bilaterals(self) -> tuple[BilateralContract, ...]:
        return tuple(c for c in self.contracts if isinstance(c, BilateralContract))

    @property
    def futures(self) -> tuple[FuturesContract, ...]:
        return tuple(c for c in self.contracts if isinstance(c, FuturesContract))

    def main_zone(self, home: str) -> str:
        """Where most of its capacity is. Units that name no zone are in `home`."""
        zones = dict.fromkeys(unit.zone or home for unit in self.units)
        return max(
            zones,
            key=lambda zone: sum(u.capacity_mw for u in self.units if (u.zone or home) == zone),
        )

    @property
    def capacity_mw(self) -> float:
        return sum(unit.capacity_mw for unit in self.units)

"""The company of a study: its units, contracts, limits and allowances."""

from typing import TypeVar

from gencosim.contracts import BilateralContract, FuturesContract
from gencosim.experiments.study.files import Files
from gencosim.experiments.study.keys import Table, composed, table, tables
from gencosim.genco import Allowances, GenCo, Limits
from gencosim.market.errors import InputError
from gencosim.market.spec import Spec
from gencosim.units import CombinedCycle, ThermalUnit, Unit

SECTIONS = ("thermal", "combined_cycle", "bilateral", "futures", "limits", "co2", "fuel_prices")

Asset = TypeVar("Asset", bound=Spec)


def _assets(document: Table, kind: type[Asset]) -> list[Asset]:
    assets = []
    for number, keys in enumerate(tables(document.get(kind.kind), kind.kind), 1):
        keys |= {key: composed(keys[key]) for key in ("name", "units") if key in keys}
        try:
            assets.append(kind(**keys))
        except InputError as error:
            if isinstance(keys.get("name"), str):
                raise
            raise InputError(str(error).replace(kind.kind, f"{kind.kind} #{number}", 1)) from None
    return assets


def read_genco(document: Table, files: Files | None = None) -> GenCo:
    units: tuple[Unit, ...] = (*_assets(document, ThermalUnit), *_assets(document, CombinedCycle))
    if not units:
        raise InputError("there is no unit; add a [[thermal]] or a [[combined_cycle]]")
    return GenCo(
        units=units,
        contracts=(*_assets(document, BilateralContract), *_assets(document, FuturesContract)),
        limits=Limits(**table(document.get("limits"), "limits")),
        co2=Allowances(**table(document["co2"], "co2")) if "co2" in document else None,
        fuel_prices=table(document.get("fuel_prices"), "fuel_prices"),
    )

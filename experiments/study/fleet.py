"""The company of a study: its units, contracts, limits and allowances."""

from typing import TypeVar

from gencosim.contracts import BilateralContract, Contract, FuturesContract, Swap
from gencosim.experiments.study.classes import build, find
from gencosim.experiments.study.files import Files
from gencosim.experiments.study.keys import Table, composed, table, tables, within
from gencosim.genco import Allowances, GenCo, Limits
from gencosim.market.errors import InputError
from gencosim.market.spec import Spec
from gencosim.units import CombinedCycle, ThermalUnit, Unit

SECTIONS = (
    "thermal",
    "combined_cycle",
    "bilateral",
    "futures",
    "swap",
    "contract",
    "limits",
    "co2",
    "fuel_prices",
)

_CONTRACTS: tuple[type[Contract], ...] = (BilateralContract, FuturesContract, Swap)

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


def _typed_contracts(document: Table, files: Files) -> list[Contract]:
    """Each `[[contract]]` names its type: a built-in one, or a class in the user's file."""
    names = {kind.kind: kind.__name__ for kind in _CONTRACTS}
    contracts = []
    for number, keys in enumerate(tables(document.get("contract"), "contract"), 1):
        with within(f"contract #{number}"):
            kind = find("type", keys.pop("type", None), names, "gencosim", Contract, files)
            contracts.append(
                build(
                    kind,
                    keys | {key: composed(keys[key]) for key in keys.keys() & {"name"}},
                    ["type"],
                )
            )
    return contracts


def read_genco(document: Table, files: Files) -> GenCo:
    units: tuple[Unit, ...] = (*_assets(document, ThermalUnit), *_assets(document, CombinedCycle))
    if not units:
        raise InputError("there is no unit; add a [[thermal]] or a [[combined_cycle]]")
    return GenCo(
        units=units,
        contracts=(
            *(deal for kind in _CONTRACTS for deal in _assets(document, kind)),
            *_typed_contracts(document, files),
        ),
        limits=Limits(**table(document.get("limits"), "limits")),
        co2=Allowances(**table(document["co2"], "co2")) if "co2" in document else None,
        fuel_prices=table(document.get("fuel_prices"), "fuel_prices"),
    )

"""A run's units and contracts, built again from their description in the manifest."""

from contextlib import suppress
from typing import Any, NamedTuple

from gencosim.contracts import BilateralContract, Contract, FuturesContract
from gencosim.experiments.runs.manifest import Entry, Manifest
from gencosim.market.errors import GencosimError
from gencosim.units import CombinedCycle, ThermalUnit, Unit

_KINDS: dict[str, Any] = {
    kind.__name__: kind for kind in (ThermalUnit, CombinedCycle, BilateralContract, FuturesContract)
}


class Company(NamedTuple):
    """Without whatever is of a user's own class."""

    units: dict[str, Unit]
    contracts: dict[str, Contract]
    """The bilateral ones and futures."""


def _keys(described: Any) -> Any:
    if isinstance(described, list):
        return list(map(_keys, described))
    if isinstance(described, dict):
        return {key: _keys(value) for key, value in described.items() if key != "class"}
    return described


def company_of(held: Manifest, entry: Entry) -> Company:
    found = Company({}, {})
    for part, assets in found._asdict().items():
        for number, first in enumerate(held.company[part]):
            asset = entry.varied.get(f"{part} {number}", first)
            with suppress(GencosimError, KeyError, TypeError):
                assets[asset["name"]] = _KINDS[asset["class"]](**_keys(asset))
    return found

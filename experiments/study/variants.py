"""The company, markets and dates of each variant of a study, with every file read once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from gencosim.experiments.study import fleet
from gencosim.experiments.study.files import Files
from gencosim.experiments.study.keys import Table, only, table, within
from gencosim.experiments.study.markets import Needs, read_markets
from gencosim.experiments.study.series import read_all_series
from gencosim.experiments.study.sweep import Period, read_period, read_seed
from gencosim.genco import GenCo
from gencosim.market.impact import Impact
from gencosim.market.markets import Markets
from gencosim.market.series import DatedSeries

_PRICES = ("day_ahead", "other_zones", "intraday", "reserve", "imbalance")
_SETTINGS = [key for key in Markets.model_fields if key not in _PRICES]
Made = TypeVar("Made")


def read_backtest(document: Table, otherwise: Sequence[Period]) -> tuple[Period, int]:
    """The dates and the seed. Without dates, the first of `otherwise` serves."""
    keys = table(document.get("backtest"), "backtest")
    with within("backtest"):
        only(keys, ["start", "end", "seed"])
        seed = read_seed(keys.get("seed", 0))
        return otherwise[0] if otherwise and keys.keys() <= {"seed"} else read_period(keys), seed


@dataclass
class Reader:
    """Variants that are written alike in some part share the object that is made from it."""

    files: Files
    notes: list[str] = field(default_factory=list)
    _made: dict[str, Any] = field(default_factory=dict)

    def _once(self, inputs: object, make: Callable[[], Made]) -> Made:
        if (key := repr(inputs)) not in self._made:
            self._made[key] = make()
        made: Made = self._made[key]
        return made

    def genco(self, document: Table) -> GenCo:
        sections = [document.get(section) for section in fleet.SECTIONS]
        return self._once(sections, lambda: fleet.read_genco(document, self.files))

    def markets(self, document: Table, genco: GenCo, needs: Needs) -> Markets:
        keys, section = table(document.get("market"), "market"), document.get("series")
        series, synthetic = self._once(
            {"series": section}, lambda: read_all_series(section, self.files)
        )
        sources = {key: value for key, value in keys.items() if key not in _SETTINGS}
        impact = keys.get("impact")
        curves = impact.get("curves") if isinstance(impact, dict) else None
        zones = sorted(map(str, {u.zone for u in genco.units} | {c.zone for c in genco.contracts}))
        read_from = sources, curves, zones, needs.seed if "synthetic" in repr(sources) else None

        def whole() -> Markets:
            markets, notes = read_markets(keys, self.files, needs, genco, series)
            self.notes += notes
            return markets

        def make() -> Markets:
            known = repr(read_from) in self._made
            markets = self._once(read_from, whole)
            if known:
                markets = self._with_settings(markets, keys, genco, needs, series)
            if not synthetic:
                return markets
            names = ", ".join(synthetic)
            self.notes.append(f"these series are synthetic, and so are the results: {names}")
            return markets.replace(day_ahead=replace(markets.day_ahead, synthetic=True))

        return self._once((keys, section, read_from), make)

    def _with_settings(
        self,
        read: Markets,
        keys: Table,
        genco: GenCo,
        needs: Needs,
        series: Mapping[str, DatedSeries],
    ) -> Markets:
        """The prices and curves of `read`, with all else as `keys` give it."""
        rest = {key: value for key, value in keys.items() if key not in _PRICES}
        curves = read.impact.curves if read.impact else None
        impact = None if curves is None else rest.pop("impact")
        optional = replace(needs, optional=True)
        bare, _ = read_markets(rest | {"zone": read.zone}, self.files, optional, genco, series)
        settings = {key: getattr(bare, key) for key in _SETTINGS}
        with within("market"):
            if impact is not None:
                settings["impact"] = Impact(**impact | {"curves": curves})
            return read.replace(**settings)

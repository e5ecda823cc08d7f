"""Warnings about input that is legal but unlikely. None of them changes a result."""

from collections.abc import Sequence

from gencosim.genco import GenCo
from gencosim.market.calendar import DeliveryDay
from gencosim.market.markets import Markets
from gencosim.results.result import Result
from gencosim.slips.company import company_slips
from gencosim.slips.money import money_slips
from gencosim.slips.outcome import outcome_slips
from gencosim.slips.plant import plant_slips
from gencosim.slips.slip import in_words


def slips(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> list[str]:
    """What can be seen before the run. `days` are in order, and need not have prices yet."""
    found = [slip for unit in genco.units for slip in plant_slips(unit, days)]
    if days:
        found += [*company_slips(genco, days), *money_slips(genco, markets, days)]
    return in_words(found)


def slips_after(*results: Result) -> list[str]:
    """What shows after the run. Of several results, a unit is idle only if it ran in none."""
    return in_words(outcome_slips([day for result in results for day in result.days]))

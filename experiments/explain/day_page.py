"""The day's HTML."""

from gencosim.experiments.explain import day_tables, figures
from gencosim.experiments.explain.case import Case
from gencosim.experiments.report.page import fill
from gencosim.experiments.report.pictures import picture

_MOST_DRAWN = 24
_DPI = 160


def render(case: Case) -> str:
    result, record = case.result, case.record
    active = [own for own in case.units if own.offered_mw.any() or own["mode"].any()]
    drawn = {own.name for own in active[:_MOST_DRAWN]}
    units = [
        {
            "name": own.name,
            "outcome": day_tables.outcome(own),
            "story": day_tables.story(own),
            "limits": day_tables.unit_limits(own),
            "blocks": day_tables.blocks(own),
            "periods": day_tables.periods(case, own),
            "pictures": [
                picture("", f"{what} of {own.name}", figure, _DPI)
                for what, figure in zip(("Bids", "Volumes"), figures.unit(own), strict=True)
            ]
            if own.name in drawn
            else [],
        }
        for own in case.units
    ]
    return fill(
        __package__,
        "day.html",
        title=f"{result.name} on {record.day.date:%A} {record.day}",
        study=case.held.title,
        synthetic=result.synthetic,
        historical=not result.synthetic,
        summary=day_tables.summary(case),
        notes=[
            *case.lacks,
            *(f"Flag ({kind}): {message}" for kind, message in record.flags),
            *result.notes,
        ],
        overview=[
            picture("", "Scenarios against the price", figures.prices(case), _DPI),
            picture("", "The fleet's volumes", figures.fleet(case), _DPI),
        ],
        no_scenarios=bool(record.accounts) and not len(record.fan),
        repeats_an_hour=record.day.periods * record.day.period_h > 24,
        prices=day_tables.prices(case),
        fleet=day_tables.fleet(case),
        ledger=day_tables.ledger(case),
        accounts=day_tables.accounts(case),
        day_limits=day_tables.day_limits(case),
        units=units,
        undrawn=len(active) - len(drawn),
    )

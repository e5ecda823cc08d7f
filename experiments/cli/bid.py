"""`gencosim bid`: one day's bids."""

import datetime as dt
import json
from functools import partial
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from gencosim.bids import Bids
from gencosim.experiments.cli.display import progress_bars, say, show_table, tell_notes
from gencosim.experiments.cli.options import Out, Overwrite, StudyFile
from gencosim.experiments.cli.run import DOWNLOADING
from gencosim.experiments.runs.disk import refuse_to_replace, write_bytes, writing_in
from gencosim.experiments.runs.tables import write_csv
from gencosim.experiments.study import Study
from gencosim.experiments.study.keys import within
from gencosim.experiments.study.load import read_study
from gencosim.experiments.study.sweep import read_day
from gencosim.market.calendar import PERIOD_MINUTES, DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.rules import period_minutes
from gencosim.scenarios import Scenarios, read_scenarios
from gencosim.simulation.entry import day_view, submit
from gencosim.view import View

_RECORD = "bid.json"
_KIND = "gencosim bid"
_OUTPUTS = ("bids.csv", "schedule.csv", _RECORD)


def scenarios_for(path: Path, date: dt.date) -> Scenarios:
    scenarios = read_scenarios(path)
    quarters, hours = (DeliveryDay(date, minutes).periods for minutes in PERIOD_MINUTES)
    if (count := scenarios.prices.shape[1]) not in (hours, quarters):
        raise DataError(
            f"{path}: has prices for {count} periods, but {date} has {hours} hours, or "
            f"{quarters} quarter-hours"
        )
    return scenarios


def _check_folder(out: Path, overwrite: bool) -> None:
    record = out / _RECORD
    if not overwrite and not (record.is_file() and _KIND.encode() in record.read_bytes()):
        refuse_to_replace(out, _OUTPUTS)


def view_of(study: Study, date: dt.date, given: Scenarios | None) -> View:
    """The day as the study's one strategy sees it, on the `given` scenarios or the study's own."""
    [strategy] = study.strategies.values()
    return day_view(
        study.genco,
        strategy,
        study.markets,
        day=date,
        scenarios=study.scenarios if given is None else given,
        seed=study.seed,
        day_count=(study.end - study.start).days + 1,
    )


def _save(out: Path, study: Study, name: str, view: View, bids: Bids, notes: list[str]) -> None:
    label = {"price_data": "synthetic"} if study.markets.synthetic else {}
    record = {
        "kind": _KIND,
        "strategy": name,
        "day": str(view.day),
        **label,
        "hindsight": study.strategies[name].sees_future,
        "promise": {key: None if pd.isna(v) else float(v) for key, v in bids.promise.items()},
        "flags": [flag._asdict() for flag in view.flags],
        "notes": notes,
    }
    with writing_in(out):
        for old in _OUTPUTS[:-1]:  # Never one day's bids beside another's schedule.
            (out / old).unlink(missing_ok=True)
        write_bytes(out / _RECORD, json.dumps(record, indent=1).encode() + b"\n")
        write_csv(out / "bids.csv", [bids.steps_frame(view.day).assign(**label)])
        write_csv(out / "schedule.csv", [bids.schedule_frame(view.day).assign(**label)])


def _show(view: View, bids: Bids) -> None:
    hours = view.day.period_h
    rows = [
        [
            name,
            f"{hours * (bid.mode > 0).sum():g}",
            f"{hours * bid.bilateral_mw.sum():,.1f}",
            f"{hours * bid.curves.total_mw.sum():,.1f}",
        ]
        for name, bid in bids.units.items()
    ]
    say()
    show_table(["Unit", "Hours on", "Bilateral MWh", "Offered MWh"], rows)
    if bids.promise:
        say()
        figures = [[k, f"{v:,.{4 if abs(v) < 10 else 2}f}"] for k, v in bids.promise.items()]
        show_table(["Planned, on the scenarios", "Value"], figures)
    say()
    for flag in view.flags:
        say(f"Flag ({flag.kind}): {flag.message}")


def bid(
    study: StudyFile,
    strategy: Annotated[str, typer.Option(metavar="NAME", help="A strategy of the study.")],
    day: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The delivery day.")],
    out: Out,
    scenarios: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="The day's price scenarios, in place of the study's."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write one day's bids, from the units' initial state. The day's prices need not exist."""
    date, out = read_day(day, "--day"), out.expanduser()
    _check_folder(out, overwrite)
    given = None if scenarios is None else scenarios_for(scenarios, date)
    with progress_bars() as bar:
        loaded = read_study(
            study,
            progress=partial(bar, DOWNLOADING),
            bid=(strategy, date),
            prices_optional=given is not None,
        )
    [(strategy, bidder)] = loaded.strategies.items()
    with within(study):
        view = view_of(loaded, date, given)
    notes = list(loaded.notes)
    if view.day.minutes > period_minutes(date):
        notes.insert(0, f"these bids are hourly, but the market trades quarter-hours on {date}")
    labels = ", on SYNTHETIC prices" * loaded.markets.synthetic
    labels += ", with hindsight" * bidder.sees_future
    say(f'Bids of "{strategy}" for {date}{labels}', "bold")
    tell_notes(notes, _RECORD)
    bids = submit(bidder, view, strategy)
    _save(out, loaded, strategy, view, bids, notes)
    _show(view, bids)
    say(f"Written to {out}: {', '.join(_OUTPUTS)}")

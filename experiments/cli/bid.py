"""`gencosim bid`: one day's bids."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gencosim.bids import Bids
from gencosim.experiments.cli.display import progress_bars, say, show_table, tell_notes
from gencosim.experiments.cli.options import Out, Overwrite, StudyFile
from gencosim.experiments.cli.run import DOWNLOADING
from gencosim.experiments.study.load import read_study
from gencosim.experiments.study.sweep import read_day
from gencosim.experiments.tomorrow.bid_files import OUTPUTS, RECORD, check_folder, save
from gencosim.experiments.tomorrow.day_to_bid import scenarios_for, view_of
from gencosim.experiments.tomorrow.earlier import Earlier
from gencosim.experiments.tomorrow.state_file import read_state
from gencosim.market.errors import InputError
from gencosim.market.orders import Blocks, Simple
from gencosim.simulation.entry import submit
from gencosim.view import View


def _show(view: View, bids: Bids) -> None:
    hours, units = view.day.period_h, bids.units.values()
    columns = {
        "Before": [
            f"{'on' if state.mode else 'off'} {state.on_h or state.mode_h:,g} h"
            for state in map(view.state.__getitem__, bids.units)
        ],
        "Order": [bid.order.kind for bid in units],
        "Blocks": [str(bid.order.parts * isinstance(bid.order, Blocks)) for bid in units],
        "Hours on": [
            "if sold" if bid.free_modes or bid.order.parts else f"{hours * (bid.mode > 0).sum():g}"
            for bid in units
        ],
        "Bilateral\nMWh": [f"{hours * bid.bilateral_mw.sum():,.1f}" for bid in units],
        "Offered\nMWh": [f"{hours * bid.order.most_mw(bid.curves).sum():,.1f}" for bid in units],
    }
    if all(isinstance(bid.order, Simple) for bid in units):
        del columns["Order"]
    if set(columns["Blocks"]) == {"0"}:
        del columns["Blocks"]
    say()
    show_table(["Unit", *columns], zip(bids.units, *columns.values(), strict=True))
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
    from_run: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Carry on from this run, which reaches the day before."),
    ] = None,
    run: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Which of that folder's runs, if not the strategy's."),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The units' real state when the day begins: a CSV of unit, mode, hours and "
            "output_mw, or TOML.",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write one day's bids. The day's prices need not exist."""
    date, out = read_day(day, "--day"), out.expanduser()
    if run is not None and from_run is None:
        raise InputError("--run names a run in the folder of --from-run; give that too")
    check_folder(out, overwrite)
    given = None if scenarios is None else scenarios_for(scenarios, date)
    earlier = None if from_run is None else Earlier.open(from_run.expanduser(), strategy, run, date)
    with progress_bars() as bar:
        loaded = read_study(
            study,
            progress=partial(bar, DOWNLOADING),
            bid=(strategy, date),
            prices_optional=given is not None,
            since=earlier.entry.start if earlier else None,
        )
        real = None if state is None else read_state(state.expanduser(), loaded.genco)
        again = partial(bar, "Days bid again")
        view, notes = view_of(loaded, date, given, earlier=earlier, real=real, progress=again)
    [(strategy, bidder)] = loaded.strategies.items()
    sources = [f'the run "{earlier.entry.name}" in {earlier.folder}'] if earlier else []
    source = " and ".join([str(state)] * (state is not None) + sources) or "the initial state"
    labels = ", on SYNTHETIC prices" * loaded.markets.synthetic
    labels += ", with hindsight" * bidder.sees_future
    say(f'Bids of "{strategy}" for {date}{labels}, from {source}', "bold")
    tell_notes(notes, RECORD)
    bids = submit(bidder, view, strategy)
    if earlier and date > earlier.end(loaded) and any("_budget" in key for key in bids.promise):
        notes.append(
            f"the emission budget was paced to end on {earlier.end(loaded)}, and these bids may "
            "spend all that is left of it; set the study's end to its true last day"
        )
        tell_notes(notes[-1:], RECORD)
    facts = {"strategy": strategy, "hindsight": bidder.sees_future, "from": source, "notes": notes}
    save(out, view, bids, facts)
    _show(view, bids)
    say(f"Written to {out}: {', '.join(OUTPUTS)}")

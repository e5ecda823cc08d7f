"""`gencosim frontier`: what less risk costs, on one day."""

import datetime as dt
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from gencosim.experiments import frontier as frontiers
from gencosim.experiments.cli.display import progress_bars
from gencosim.experiments.cli.findings import show_and_save
from gencosim.experiments.cli.options import Jobs, Out, Overwrite, StudyFile
from gencosim.experiments.cli.run import DOWNLOADING
from gencosim.experiments.findings import Findings, Folder, Table
from gencosim.experiments.study import Study
from gencosim.experiments.study.keys import parse, table, within
from gencosim.experiments.study.load import build_study
from gencosim.experiments.study.markets import Progress
from gencosim.experiments.study.sweep import read_day
from gencosim.experiments.tomorrow.day_to_bid import scenarios_for, view_of
from gencosim.market.errors import InputError
from gencosim.market.readers.text import read_text
from gencosim.strategies import risk as terms
from gencosim.units import POLLUTANTS


class Risk(StrEnum):
    emission = "emission"
    cvar = "cvar"
    downside = "downside"


_PARTS = [f"{kind}.{ending}" for kind in Risk for ending in ("csv", "png")]
_DEFAULT_STRATEGY = "risk-neutral"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _numbers(text: str | None, name: str, default: tuple[float, ...]) -> tuple[float, ...]:
    if text is None:
        return default
    try:
        numbers = tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f'--{name} takes numbers such as 0.1,0.3, not "{text}"') from None
    for number in numbers:
        terms.CEaR(**{name: number})  # type: ignore[arg-type]
    return numbers


def _day_of(path: Path) -> dt.date:
    text = read_text(path)
    with within(path):
        start = table(parse(text).get("backtest"), "backtest").get("start")
        if start is None:
            raise InputError("the backtest has no start to take the day from; give --day")
        return read_day(start, "start")


def _study(path: Path, name: str | None, date: dt.date, given: bool, bar: Progress) -> Study:
    text = read_text(path)
    with within(path):
        document = parse(text)
        if name is None:
            name = _DEFAULT_STRATEGY
            document["strategies"] = {name: {"type": name}}
        return build_study(document, path, bar, (name, date), given)


def _table(kind: Risk, frame: pd.DataFrame) -> Table:
    last, shown = frame.iloc[-1], ["expected_profit", "cost"]
    remark = "cost is the expected profit given up, in EUR a day."
    if kind is Risk.emission:
        chances = frame.filter(like="_breach_probability")
        key = str(chances.sum().idxmax())[:3]  # There is room for the pollutant that binds most.
        shown += [name for name in POLLUTANTS if name.startswith(key)]
        shown += [f"{key}_breach_probability", *frame.filter(like="bound").columns]
        title = "Emission risk, from the hard limit (0, 0) to no limit (1, inf)"
    elif kind is Risk.cvar:
        shown.append("cvar")
        title = f"A floor on CVaR at alpha {last['cvar_alpha']:g}"
    else:
        shown.append("downside_risk")
        title = f"A cap on downside risk, at a target of {last['downside_target']:,.0f} EUR"
    if len(frame) == 1:
        remark = frontiers.NO_CHOICE
    if (frame["carried_from"] != "").any():
        remark += " Some points keep a tighter point's bids, which the solver did not better."
    if (flagged := frame["flags"] != "").any():
        frame = frame.assign(flagged=flagged.map({True: "yes", False: ""}))
        shown.append("flagged")
        remark += f" The first flag is {frame['flags'][flagged].iloc[0]}."
    return Table(title, frame, remark, shown)


def frontier(
    study: StudyFile,
    out: Out = Path("gencosim-frontier"),
    day: Annotated[str | None, _option("YYYY-MM-DD", "By default, the study's first day.")] = None,
    scenarios: Annotated[
        Path | None, _option("CSV", "The day's price scenarios, in place of the study's.")
    ] = None,
    strategy: Annotated[
        str | None, _option("NAME", "Vary this strategy of the study, keeping its other terms.")
    ] = None,
    risk: Annotated[
        list[Risk] | None, typer.Option(help="Draw only this one; may be repeated.")
    ] = None,
    gamma: Annotated[str | None, _option("LIST", "By default 0.1,0.3,0.5,1.")] = None,
    beta: Annotated[str | None, _option("LIST", "By default 0.05,0.1,0.15,0.3.")] = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Add the papers' scenario-by-scenario model. Slow.")
    ] = False,
    alpha: Annotated[float | None, _option("A", "CVaR's level: by default 0.95.")] = None,
    target: Annotated[
        float | None, _option("EUR", "Downside risk's: by default the risk-neutral profit.")
    ] = None,
    points: Annotated[
        int, typer.Option(min=2, max=200, metavar="N", help="Levels of CVaR and downside risk.")
    ] = frontiers.POINTS,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw one day's expected profit against emission risk, CVaR and downside risk."""
    study, folder = study.expanduser(), Folder(out.expanduser(), "frontier", _PARTS, overwrite)
    gammas, betas = (
        _numbers(gamma, "gamma", frontiers.GAMMAS),
        _numbers(beta, "beta", frontiers.BETAS),
    )
    terms.CVaR(alpha=terms.CVaR.alpha if alpha is None else alpha)  # Refused before any solving.
    terms.DownsideRisk(target=target)
    asked = {
        Risk.emission: gamma is not None or beta is not None or bound,
        Risk.cvar: alpha is not None,
        Risk.downside: target is not None,
    }
    if risk and (unused := [kind for kind in Risk if asked[kind] and kind not in risk]):
        raise InputError(f"an option is for the {unused[0]} frontier; add --risk {unused[0]}")
    folder.check()
    date = _day_of(study) if day is None else read_day(day, "--day")
    given = None if scenarios is None else scenarios_for(scenarios, date)
    makers: dict[Risk, Any] = {
        Risk.emission: partial(
            frontiers.emission_frontier, gammas=gammas, betas=betas, bound=bound
        ),
        Risk.cvar: partial(frontiers.cvar_frontier, alpha=alpha, points=points),
        Risk.downside: partial(frontiers.downside_frontier, target=target, points=points),
    }
    with progress_bars() as bar:
        loaded = _study(study, strategy, date, given is not None, partial(bar, DOWNLOADING))
        [(name, bidder)] = loaded.strategies.items()
        limited = bool(loaded.genco.limits.per_day) or asked[Risk.emission]
        kinds = dict.fromkeys(risk or [kind for kind in Risk if kind != Risk.emission or limited])
        with within(study):
            view, notes = view_of(loaded, date, given)
            frames = {
                kind: makers[kind](view, bidder, jobs=jobs, progress=partial(bar, str(kind)))
                for kind in kinds
            }

    from gencosim.experiments import frontier_plots  # Matplotlib is slow to import.

    synthetic, figures = loaded.markets.synthetic, {}
    for kind, frame in frames.items():
        draw = (
            frontier_plots.emission_figure if kind is Risk.emission else frontier_plots.risk_figure
        )
        figures[str(kind)] = figure = draw(frame, synthetic=synthetic)
        if given is not None and not synthetic:
            figure.supxlabel("On the given scenarios", x=0.995, ha="right", fontsize=9)
    findings = Findings(
        title=f'Frontiers of "{name}" for {date}, over {len(view.scenarios)} scenarios',
        tables={str(kind): _table(kind, frame) for kind, frame in frames.items()},
        figures=figures,
        notes=[f"Note: {note}" for note in (*notes, *(f.message for f in view.flags))],
        synthetic=synthetic,
    )
    show_and_save(findings, folder)

"""`compare`: a study without a file."""

import datetime as dt
from collections.abc import Mapping

import pandas as pd

from gencosim.experiments.comparison import Comparison, Tune
from gencosim.experiments.runs.execute import run_study
from gencosim.experiments.study import Study
from gencosim.experiments.study.sweep import Sweep
from gencosim.genco import GenCo
from gencosim.market import Markets, Prices
from gencosim.scenarios import Forecast, ScenarioMethod
from gencosim.strategy import Strategy


def compare(
    genco: GenCo,
    strategies: Mapping[str, Strategy],
    prices: "Prices | Markets | pd.Series[float]",
    *,
    start: dt.date | str,
    end: dt.date | str,
    scenarios: ScenarioMethod | None = None,
    seed: int = 0,
    tune: Tune | None = None,
    jobs: int | None = 0,
) -> Comparison:
    """Backtest each of `strategies`, by name, from `start` to `end`, and set them side by side.

    All are checked before any runs. They run in this process, unless `jobs` asks for workers.
    """
    study = Study(
        genco=genco,
        markets=prices,  # type: ignore[arg-type]
        strategies=strategies,
        start=start,  # type: ignore[arg-type]
        end=end,  # type: ignore[arg-type]
        scenarios=Forecast() if scenarios is None else scenarios,
        seed=seed,
        sweep=Sweep(tune=tune),
        title="compare",
    )
    return run_study(study, jobs=jobs)

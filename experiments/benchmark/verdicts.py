"""False alarms and power of the verdict: python -m gencosim.experiments.benchmark.verdicts"""

import argparse
import sys
from collections.abc import Callable, Sequence

import numpy as np
from scipy.signal import lfilter

from gencosim.experiments.benchmark.output import print_header, print_row
from gencosim.experiments.comparison.bootstrap import MIN_DAYS
from gencosim.experiments.comparison.differences import HIGHER, judge
from gencosim.market.arrays import Floats

Size = tuple[int, int]
_WARM_UP_DAYS = 100
_EUR = 10_000


def _carried(shocks: Floats, rho: float) -> Floats:
    """A first-order autoregression with the shocks' own variance."""
    return np.asarray(lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks, axis=0))


def _spikes(rng: np.random.Generator, size: Size) -> Floats:
    """Lognormal, with a skewness of 6.2."""
    return np.asarray((rng.lognormal(size=size) - np.exp(0.5)) / np.sqrt(np.e**2 - np.e))


SERIES: dict[str, Callable[[np.random.Generator, Size], Floats]] = {
    "Independent, normal": lambda rng, size: rng.standard_normal(size),
    "AR(1) 0.5, normal": lambda rng, size: _carried(rng.standard_normal(size), 0.5),
    "AR(1) 0.5, rare large gains": lambda rng, size: _carried(_spikes(rng, size), 0.5),
    "AR(1) 0.5, rare large losses": lambda rng, size: -_carried(_spikes(rng, size), 0.5),
    "AR(1) 0.8, normal": lambda rng, size: _carried(rng.standard_normal(size), 0.8),
    "AR(1) 0.9 under as much noise": lambda rng, size: (
        (_carried(rng.standard_normal(size), 0.9) + rng.standard_normal(size)) / np.sqrt(2)
    ),
}
"""Each has a mean of 0 and a standard deviation of 1."""


def simulated(series: str, days: int, count: int) -> Floats:
    made = SERIES[series](np.random.default_rng(1), (_WARM_UP_DAYS + days, count))
    return _EUR * made[_WARM_UP_DAYS:]


def _decided(daily: Floats, family: int = 1) -> Floats:
    """1 where the first of a pair is called higher, -1 where the second is, and else 0."""
    sign = np.sign(daily.mean(axis=0))
    table = judge(list((sign * daily).T), family, sign.size // family)
    return np.asarray(sign * (table["conclusion"] == HIGHER))


def _decided_among(leads: Sequence[float], series: str, days: int, trials: int) -> Floats:
    """A row a trial, and a column for each pair of strategies that have these true `leads`."""
    profit = simulated(series, days, trials * len(leads)).reshape(days, trials, len(leads))
    profit = profit + _EUR * np.array(leads)
    one, other = np.triu_indices(len(leads), 1)
    daily = (profit[..., one] - profit[..., other]).reshape(days, -1)
    return _decided(daily, one.size).reshape(trials, -1)


def false_alarms(series: str, days: int, trials: int) -> float:
    """How often one of two equally good strategies is called higher."""
    return float(np.abs(_decided(simulated(series, days, trials))).mean())


def false_alarms_among(strategies: int, series: str, days: int, trials: int) -> float:
    """How often any of several equally good strategies is called higher than any other."""
    return float(_decided_among([0] * strategies, series, days, trials).any(axis=1).mean())


def power(series: str, days: int, trials: int, lead: float = 0.5) -> float:
    """How often a true `lead`, in daily standard deviations, is found."""
    return float((_decided(simulated(series, days, trials) + lead * _EUR) > 0).mean())


def power_among(series: str, days: int, trials: int, lead: float = 0.5) -> float:
    """The same for the best two of five strategies, where the other three are far apart."""
    leads = [lead * np.sqrt(2), 0, -10, -20, -30]
    return float((_decided_among(leads, series, days, trials)[:, 0] > 0).mean())


def false_alarms_of_arch(series: str, days: int, trials: int) -> tuple[float, float]:
    """Those of StepM and of the model confidence set, at the block length that `arch` advises."""
    from arch.bootstrap import MCS, StepM, optimal_block_length

    alarms = []
    for trial, daily in enumerate(simulated(series, days, trials).T):
        block = max(1, round(optimal_block_length(daily)["stationary"].iloc[0]))
        settings = {"size": 0.05, "block_size": block, "reps": 500, "seed": trial}
        steps = StepM(np.zeros(days), np.column_stack([daily, -daily]), **settings)
        kept = MCS(np.column_stack([daily, np.zeros(days)]), **settings)
        steps.compute()
        kept.compute()
        alarms.append((bool(steps.superior_models), bool(kept.excluded)))
    of_steps, of_set = np.mean(alarms, axis=0)
    return float(of_steps), float(of_set)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gencosim.experiments.benchmark.verdicts",
        description="False alarms and power of the verdict, on simulated daily differences.",
    )
    parser.add_argument("--trials", type=int, default=1000, help="default: %(default)s")
    parser.add_argument("--days", type=int, nargs="+", default=[20, 28, 91, 182])
    given = parser.parse_args(arguments)
    if not 1 <= given.trials <= 20_000 or not all(MIN_DAYS <= n <= 3650 for n in given.days):
        parser.error(f"--trials must be from 1 to 20000, and --days from {MIN_DAYS} to 3650")
    trials, fewer = given.trials, -(-given.trials // 4)
    tables: dict[str, tuple[Sequence[str], Callable[[str, int], Sequence[float]]]] = {
        "False alarms, %: two strategies / five": (
            list(SERIES),
            lambda name, days: (
                false_alarms(name, days, trials),
                false_alarms_among(5, name, days, fewer),
            ),
        ),
        "Power, %: two strategies / the best two of five": (
            list(SERIES),
            lambda name, days: (power(name, days, trials), power_among(name, days, fewer)),
        ),
        "False alarms, %: StepM / confidence set": (
            list(SERIES)[2:3],
            lambda name, days: false_alarms_of_arch(name, days, fewer),
        ),
    }
    for title, (names, measure) in tables.items():
        print_header(title, *(f"{days} days" for days in given.days))
        for name in names:
            cells = (measure(name, days) for days in given.days)
            print_row(name, *(" / ".join(f"{100 * share:.0f}" for share in c) for c in cells))
    return 0


if __name__ == "__main__":
    sys.exit(main())

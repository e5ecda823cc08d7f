"""Choosing a sweep's setting on some days, and judging it on later ones."""

import datetime as dt
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from gencosim.experiments.comparison import places
from gencosim.experiments.comparison.groups import column
from gencosim.experiments.comparison.metrics import ALPHA
from gencosim.market.arrays import Floats
from gencosim.market.calendar import ONE_DAY, as_date
from gencosim.market.errors import InputError
from gencosim.market.spec import Count, Spec, suggest
from gencosim.results.records import DayResult
from gencosim.results.result import Result
from gencosim.results.tails import tail

_COLUMNS = [
    *("strategy", "chosen", "setting", "settings", "by"),
    *("tune_first_day", "tune_last_day", "tune_days", "tune_score"),
    *("test_first_day", "test_last_day", "test_days", "test_score", "test_rank"),
    *("test_profit", "test_profit_of_average", "test_profit_of_best", "price_data"),
]


class Fold(NamedTuple):
    """Days as ordinals, first and last included."""

    tune_first: int
    tune_last: int
    test_first: int
    test_last: int


class Tune(Spec):
    """How each strategy's setting is chosen on earlier days, to be judged on later ones."""

    kind: ClassVar[str] = "tune"

    test_from: dt.date | None = None
    """The first day that is judged; by default, the first that has `tune_days` behind it."""
    tune_days: Count | None = None
    """How far back a choice looks; by default, to the start."""
    test_days: Count | None = None
    """Choose again after this many days; by default, never."""
    by: Literal["profit", "cvar_95"] = "profit"
    """What the best setting has most of. A tie goes to the first."""
    choose: tuple[str, ...] = ()
    """Keys of `[sweep.set]` that are the company's to choose, such as a hedge's size. The test then
    has no yardstick. By default, each variant is tuned apart."""

    @field_validator("test_from", mode="before")
    @classmethod
    def _date(cls, value: Any) -> dt.date | None:
        try:
            return None if value is None else as_date(value)
        except InputError:
            raise ValueError(f"must be a date written as YYYY-MM-DD, not {value!r}") from None

    @model_validator(mode="after")
    def _has_a_start(self) -> Self:
        if self.test_from is None and self.tune_days is None:
            raise ValueError("give test_from, the first day to judge on, or tune_days")
        return self

    def folds(self, first: dt.date, last: dt.date) -> Iterator[Fold]:
        """A day's bids are made on its eve, so a choice rests on days up to the one before that."""
        start, end = first.toordinal(), last.toordinal()
        since = self.test_from.toordinal() if self.test_from else start + (self.tune_days or 0) + 1
        step = self.test_days or end
        for day in range(since, end + 1, step) if since - 2 >= start else ():
            oldest = max(start, day - 1 - (self.tune_days or day))
            yield Fold(oldest, day - 2, day, min(end, day + step - 1))

    def score(self, profit: Floats) -> float:
        return round(float(profit.mean()) if self.by == "profit" else tail(profit, ALPHA)[1], 2)

    def candidates(self, results: Sequence[Result]) -> dict[str, list[Result]]:
        """The settings to choose among, by their strategy. Results need no days for this."""
        swept = places.variant_keys(results)
        for key in self.choose:
            if key not in swept:
                raise InputError(
                    f'tune: choose: "{key}" is not a swept key of the company or the market; '
                    + suggest(key, swept)
                )
        rivals = (result for result in results if not result.hindsight)
        found = places.lines(rivals, (*places.OWN, *self.choose))
        if not (found := {name: line for name, line in found.items() if len(line) > 1}):
            more = f', or add choose = ["{swept[0]}"]' if swept else ""
            raise InputError(f"tune: there is nothing to choose; sweep a strategy's setting{more}")
        return found

    def check_period(self, first: dt.date, last: dt.date) -> None:
        if any(self.folds(first, last)):
            return
        if self.test_from is None:
            cause = f"tune_days ({self.tune_days}) leaves no day to test on"
        else:
            cause = f"test_from ({self.test_from}) must be {first + 2 * ONE_DAY} or later, and"
            cause += " leave a day to test on"
        raise InputError(f"tune: {cause}; the backtest runs from {first} to {last}")


@dataclass(frozen=True)
class Tuned:
    choices: pd.DataFrame
    results: list[Result]
    """On the test days alone: each strategy as it was chosen, and those with nothing to choose."""


def tune_of(results: Sequence[Result], given: Tune | None) -> Tune | None:
    """The tuning that was given, checked against the results; or else that of their study."""
    if given is None:
        stored = {result.labels.get(places.TUNE) for result in results}
        if len(stored) > 1 or not (text := stored.pop()):
            return None
        try:
            found = Tune(**json.loads(text))
            found.candidates(results)
        except InputError:  # Only some of the study's results were taken.
            return None
        return found
    if not isinstance(given, Tune):
        raise InputError(
            f'tune must be a Tune, such as Tune(test_from="2024-07-01"), not {given!r}'
        )
    for line in given.candidates(results).values():
        if days := max((result.days for result in line), key=len):
            given.check_period(days[0].day.date, days[-1].day.date)
    return given


def tuned(results: Sequence[Result], tune: Tune | None) -> Tuned:
    rows: list[dict[str, Any]] = []
    tested = []
    if tune is not None:
        lines = tune.candidates(results)
        for line in lines.values():
            made, chosen = _follow(line, tune)
            rows += made
            tested.append(chosen)
        taken = {result for line in lines.values() for result in line}
        # Where the company is chosen too, no one run with hindsight is that of the choices made.
        rest = [] if tune.choose else [r for r in results if r not in taken]
        tested += [_on_test_days(result, tune) for result in rest]
    table = pd.DataFrame(rows, columns=_COLUMNS).set_index("strategy")
    return Tuned(table, [result for result in tested if result.days])


def _folds(result: Result, tune: Tune) -> Iterator[tuple[slice, slice]]:
    """The places of the tuning days and the test days, for each fold that has some of both."""
    dates = [day.day.date for day in result.days]
    ordinals = [date.toordinal() for date in dates]
    for fold in tune.folds(min((dates[0], *result.skipped)), dates[-1]) if dates else ():
        a, b, c, d = np.searchsorted(ordinals, np.add(fold, [0, 1, 0, 1])).tolist()
        if a < b and c < d:
            yield slice(a, b), slice(c, d)


def _on_test_days(result: Result, tune: Tune) -> Result:
    days = tuple(day for _, test in _folds(result, tune) for day in result.days[test])
    skipped = tuple(date for date in result.skipped if days and date > days[0].day.date)
    labels = {key: text for key, text in result.labels.items() if key != places.TUNE}
    return replace(result, days=days, skipped=skipped, labels=labels)


def _follow(line: list[Result], tune: Tune) -> tuple[list[dict[str, Any]], Result]:
    """A row for each choice, and the days of the settings chosen. A tie goes to the first."""
    shortest = min(line, key=lambda result: len(result.days))
    dates = [day.day.date for day in shortest.days]
    for result in line:
        if [day.day.date for day in result.days[: len(dates)]] != dates:
            raise InputError(f'tune: "{result.name}" and "{shortest.name}" cover different days')
    along = (*places.OWN, *tune.choose)
    name = places.name_without(shortest, along, ", tuned")
    profits = np.array([column(result, "profit")[: len(dates)] for result in line])
    rows = []
    days: list[DayResult] = []
    for parts in _folds(shortest, tune):
        before, after = ([tune.score(own) for own in profits[:, part]] for part in parts)
        best = int(np.argmax(before))
        row = {"strategy": name, "chosen": line[best].name, "settings": len(line), "by": tune.by}
        row |= {"setting": places.in_words(line[best], along), "price_data": shortest.price_data}
        for stage, part, scores in zip(("tune", "test"), parts, (before, after), strict=True):
            row |= {f"{stage}_first_day": dates[part][0], f"{stage}_last_day": dates[part][-1]}
            row |= {f"{stage}_days": len(dates[part]), f"{stage}_score": scores[best]}
        earned = profits[:, parts[1]].sum(axis=1).round(2)
        row |= {"test_rank": 1 + sum(score > after[best] for score in after)}
        row |= {"test_profit": earned[best], "test_profit_of_best": earned.max()}
        rows.append(row | {"test_profit_of_average": earned.mean().round(2)})
        days += line[best].days[parts[1]]
    cut = _on_test_days(shortest, tune)
    labels = {key: text for key, text in cut.labels.items() if key not in along}
    if "strategy" in labels:
        labels["strategy"] = f"{places.place(cut)['strategy']}, tuned"
    return rows, replace(cut, name=name, days=tuple(days), labels=labels)

"""A study's `[series.NAME]` tables."""

from graphlib import CycleError, TopologicalSorter

from gencosim.experiments.study.files import Files
from gencosim.experiments.study.keys import (
    Table,
    check_arguments,
    check_type,
    only,
    options,
    table,
    within,
)
from gencosim.market import DatedSeries, read_series
from gencosim.market.errors import InputError


def _rates_first(given: dict[str, Table]) -> list[str]:
    needs: dict[str, list[str]] = {}
    for name, keys in given.items():
        rate = keys.get("exchange_rate")
        needs[name] = [rate] if isinstance(rate, str) else []
        with within(f'series "{name}": exchange_rate'):
            only(needs[name], given, "series")
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(f'series "{error.args[1][0]}" is its own exchange_rate') from None


def read_all_series(section: object, files: Files) -> tuple[dict[str, DatedSeries], list[str]]:
    """The series by name, and the names of those that are synthetic."""
    given: dict[str, Table] = {
        name: {"path": keys} if isinstance(keys, str) else table(keys, f"series.{name}")
        for name, keys in table(section, "series").items()
    }
    series: dict[str, DatedSeries] = {}
    synthetic = []
    for name in _rates_first(given):
        keys = given[name]
        with within(f'series "{name}"'):
            only(keys, ["path", "synthetic", *(k for k in options(read_series) if k != "name")])
            check_type("synthetic", label := keys.pop("synthetic", False), bool)
            synthetic += [name] * label
            paths = files.data(keys.pop("path", None))
            check_arguments(read_series, keys, ())
            if isinstance(keys.get("exchange_rate"), str):
                keys["exchange_rate"] = series[keys["exchange_rate"]]
            series[name] = read_series(paths, name=name, **keys)
    return series, synthetic

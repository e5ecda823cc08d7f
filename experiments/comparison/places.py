"""A result's place in a sweep, as its labels hold it.

`strategy` is its strategy's name, with that strategy's own swept settings. `scenarios`, `seed` and
`period` are there if they were swept. A label with a dot is a key of `[sweep.set]`: together, those
are the result's variant of the company and its market.
"""

import re
from collections.abc import Collection, Iterable, Mapping

from gencosim.results.result import Result

TUNE = "tune"
"""The label that holds the study's `Tune`."""
OWN = ("setting", "scenarios")
"""The parts of a place that belong to the strategy, and not to the world that it meets."""


def place(result: Result) -> dict[str, str]:
    """The labels, with `cvar (weight=0.5)` taken apart into `strategy` and `setting`."""
    labels = {key: text for key, text in result.labels.items() if key != TUNE}
    name = labels.pop("strategy", result.name)
    if found := re.fullmatch(r"(.+?) \(([^()]*=.*)\)", name):
        return {"strategy": found[1], "setting": found[2].replace(") (", ", "), **labels}
    return {"strategy": name, **labels}


def variant(result: Result) -> dict[str, str]:
    return {key: text for key, text in result.labels.items() if "." in key}


def variant_keys(results: Iterable[Result]) -> list[str]:
    return list(dict.fromkeys(key for result in results for key in variant(result)))


def parts_of_name(labels: Mapping[str, str]) -> list[str]:
    return [
        f"{key}={text}" if "." in key or key == "seed" else text for key, text in labels.items()
    ]


def in_words(result: Result, keys: Collection[str]) -> str:
    """Some parts of its place, as they read in a run's name."""
    return ", ".join(parts_of_name({k: text for k, text in place(result).items() if k in keys}))


def name_without(result: Result, keys: Collection[str], suffix: str = "") -> str:
    """The name that it shares with the results that differ from it only in `keys`."""
    own = place(result)
    rest = in_words(result, own.keys() - {"strategy", *keys})
    return own["strategy"] + suffix + f" ({rest})" * bool(rest)


def lines(results: Iterable[Result], along: Collection[str]) -> dict[str, list[Result]]:
    """The results that differ only in the parts named, by the name that they share."""
    found: dict[str, list[Result]] = {}
    for result in results:
        found.setdefault(name_without(result, along), []).append(result)
    return found


def swept(results: Collection[Result]) -> list[str]:
    """The keys, settings and scenarios in which alone some results differ."""
    keys = (*variant_keys(results), *OWN)
    return [
        key
        for key in keys
        if any(
            len({place(r).get(key) for r in line}) > 1 for line in lines(results, [key]).values()
        )
    ]

"""Times backtests with whichever gencosim is on the path. It uses released names alone.

Run as a script, it answers each pickled job on its input with a pickled reply.
"""

import os
import pickle
import sys
import time
import warnings
from typing import Any

import gencosim
from gencosim import strategies
from gencosim.market import read_prices
from gencosim.scenarios import History, Past, ScenarioMethod, Scenarios


class _Given(ScenarioMethod):
    def __init__(self, paths: list[list[float]]) -> None:
        self._paths = paths

    def generate(self, past: Past) -> Scenarios:
        return Scenarios(self._paths)


def _genco(given: dict[str, Any]) -> gencosim.GenCo:
    units, contracts = (
        tuple(getattr(gencosim, kind)(**keys) for kind, keys in given[part])
        for part in ("units", "contracts")
    )
    return gencosim.GenCo(
        units=units, contracts=contracts, limits=gencosim.Limits(**given["limits"])
    )


def _run(job: dict[str, Any], prices: Any) -> dict[str, Any]:
    genco, strategy = _genco(job["genco"]), getattr(strategies, job["strategy"])(**job["keys"])
    given = job["scenarios"]
    method = History(count=given) if isinstance(given, int) else _Given(given)
    began = time.process_time()
    result = gencosim.backtest(
        genco, strategy, prices, start=job["start"], end=job["end"], scenarios=method
    )
    return {
        "cpu_s": time.process_time() - began,
        "first_day": dict(result.days[0].totals),
    }


def serve() -> None:
    warnings.simplefilter("ignore")
    # A solver may print, so the replies get the output to themselves.
    with os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)
        reply = {"cpu_s": time.process_time(), "file": strategies.__file__}
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            try:
                job = pickle.load(sys.stdin.buffer)
            except EOFError:
                return
            reply = _run(job, read_prices(job["prices"]))


if __name__ == "__main__":
    serve()

"""The folder that one day's bids are written to."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from gencosim.bids import Bids
from gencosim.experiments.runs import manifest
from gencosim.experiments.runs.disk import refuse_to_replace, remove, write_bytes, writing_in
from gencosim.experiments.runs.outputs import BID_RECORD, ORDERS, ORDERS_BESIDE_A_BID
from gencosim.experiments.runs.tables import write_csv
from gencosim.experiments.tomorrow.workbook import workbook
from gencosim.view import View

RECORD = BID_RECORD
WORKBOOK = "bids.xlsx"
OUTPUTS = ("bids.csv", "blocks.csv", "orders.csv", "schedule.csv", WORKBOOK, RECORD)
_KIND = "gencosim bid"
_BEFORE_THEY_WERE_LISTED = ("bids.csv", "schedule.csv", RECORD)


def _holds_a_runs_orders(out: Path) -> bool:
    if not (out / manifest.NAME).is_file() or not (out / ORDERS).is_file():
        return False
    with (out / ORDERS).open("rb") as file:
        return file.read(9) == b"strategy,"


def check_folder(out: Path, overwrite: bool) -> None:
    """Only what an earlier bid wrote is replaced unasked."""
    ours: tuple[str, ...] = ()
    with suppress(OSError, ValueError, TypeError, KeyError):
        if (record := json.loads((out / RECORD).read_bytes()))["kind"] == _KIND:
            ours = tuple(record.get("files", _BEFORE_THEY_WERE_LISTED))
    ours += (ORDERS,) * _holds_a_runs_orders(out)
    if not overwrite:
        refuse_to_replace(out, [name for name in OUTPUTS if name not in ours])


def save(out: Path, view: View, bids: Bids, facts: Mapping[str, Any]) -> None:
    """`facts` go into the record, and name the strategy."""
    day, label = view.day, {"price_data": "synthetic"} if view.markets.synthetic else {}
    record = {
        "kind": _KIND,
        "day": str(day),
        **label,
        **facts,
        "promise": {key: None if pd.isna(v) else float(v) for key, v in bids.promise.items()},
        "flags": [flag._asdict() for flag in view.flags],
        "state": {name: state._asdict() for name, state in view.state.items()},
        "emitted": dict(view.emitted),
        "tie_share": view.markets.tie_share,
        "files": OUTPUTS,
    }
    tables = {
        "bids.csv": bids.steps_frame(day),
        "blocks.csv": bids.blocks_frame(day),
        "orders.csv": bids.orders_frame(),
        "schedule.csv": bids.schedule_frame(day),
    }
    about = {"day": str(day), "strategy": facts["strategy"], **label}
    about["hindsight"] = "the day's prices were known" * facts["hindsight"]
    text, book = json.dumps(record, indent=1, default=float), workbook(bids, day, about)
    with writing_in(out):
        if _holds_a_runs_orders(out):
            (out / ORDERS).replace(out / ORDERS_BESIDE_A_BID)
        remove(out / name for name in OUTPUTS)  # Never one day's bids beside another's blocks.
        write_bytes(out / RECORD, text.encode() + b"\n")
        for name, table in tables.items():
            write_csv(out / name, [table.assign(**label)])
        write_bytes(out / WORKBOOK, book)

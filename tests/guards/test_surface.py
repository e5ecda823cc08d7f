"""What a program written against the last release may use. Additions pass; nothing else does.

`surface.json` describes commit 3d0e2df. To describe a new release, run this file with that release
and `tests/support` on the path. Never edit it to let a change through: keep the old name working.
"""

import json
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from surface import REQUIRED, arguments, surface

from gencosim.market import read_series

SNAPSHOT = Path(__file__).with_name("surface.json")
# These defaults became None, "as the file says", to correct wrong results. Where the file says
# nothing they are what they were, which a test below holds.
READ_FROM_THE_FILE = {"gencosim.market:read_series": ["published_after_h", "max_age_days", "scale"]}
PARTS = ["names", "commands", "handed", "outputs"]


def breaks(released, now):
    """Every way in which a call that the release took could now fail, or mean something else."""
    found = [
        f"{name}: is gone" for name in released.keys() - now.keys() if "must define" not in name
    ]
    for name in now.keys() - released.keys():
        if name.partition(" must define ")[0] in released:
            found.append(f"{name}: its subclasses never had to")
    for name in released.keys() & now.keys():
        old, new = released[name], now[name]
        if (old is None) != (new is None):
            found.append(f"{name}: is {'no longer' if new is None else 'now'} a function")
            continue
        for key, was in (old or {}).items():
            place, default = was.split(" ", 1)
            now_place, now_default = new.get(key, "gone gone").split(" ", 1)
            moved = now_place not in (place, place.rstrip("/")) and place != "*"
            if key not in new or moved or default not in (REQUIRED, now_default):
                found.append(f"{name}: {key} was ({was}), and is ({new.get(key, 'gone')})")
        added = [key for key in new or () if key not in old and new[key].endswith(f" {REQUIRED}")]
        found += [f"{name}: the new {key} needs a default" for key in added]
    return sorted(found)


@pytest.mark.parametrize("part", PARTS)
def test_nothing_released_is_removed_or_changed(part, tmp_path):
    released = json.loads(SNAPSHOT.read_text("utf-8"))[part]
    for name in READ_FROM_THE_FILE.keys() & released.keys():
        released[name] |= dict.fromkeys(READ_FROM_THE_FILE[name], "* None")
    found = breaks(released, surface(part, tmp_path))
    assert released and not found, "\n".join(found)


def test_a_plain_daily_series_keeps_the_released_defaults():
    series = read_series(pd.Series([30.0, 31.0, 32.0], pd.date_range("2024-01-08", periods=3)))
    assert series.values.tolist() == [30, 31, 32] and series.max_age_days == 7
    assert (series.published - series.times).tolist() == [24 * 3600] * 3


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1.0, c=2, d=3, *more, e=4: 0, False),
        (lambda a, b=1: 0, True),
        (lambda x, b=1, *, c=2: 0, True),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b=1, *, c: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_the_guard_tells_an_addition_from_a_change(now, broken):
    released = {"f": arguments(lambda a, b=1, *, c=2: 0)}
    assert bool(breaks(released, {"f": arguments(now), "g": None})) == broken
    assert breaks(released, {}) == ["f: is gone"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {part: surface(part, Path(scratch)) for part in PARTS}
    blocks = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in found.items())
        for part, found in parts.items()
    ]
    SNAPSHOT.write_text("{\n" + "\n},\n".join(blocks) + "\n}\n}\n", "utf-8")

"""The largest inputs taken. Each is far above a real study's, and is checked before any work."""

from typing import NamedTuple

from gencosim.market.errors import InputError


class Limit(NamedTuple):
    most: int
    what: str
    advice: str

    def check(self, count: int, where: str = "") -> int:
        """`count`, unless it is too large. `where` names the key or the file."""
        if count > self.most:
            raise InputError(
                f"{where}{': ' * bool(where)}{count:,} {self.what} are above the limit of "
                f"{self.most:,}; {self.advice}"
            )
        return count


UNITS = Limit(5_000, "units", "merge those that are alike, or split the fleet")
MODES = Limit(50, "modes", "give a cost curve, and a mode only for each set of turbines")
CONTRACTS = Limit(10_000, "contracts", "merge those that deliver in the same hours")
DAYS = Limit(20_000, "days", "check the years, or split the period")
SYNTHETIC_DAYS = DAYS._replace(most=2 * DAYS.most)
"""The longest backtest, after the longest history."""
SCENARIOS = Limit(20_000, "scenarios", "a few hundred are enough for most studies")
# A reduction holds the distance between every two scenarios: 0.8 GB at this limit.
SCENARIOS_TO_REDUCE = Limit(10_000, "scenarios to reduce", "make fewer")
TREE_PATHS = Limit(2_500, "paths through the tree", "lower branches")
WINDOWS = Limit(50, "fitting windows", "two or three are enough")
PREDICTOR_SERIES = Limit(100, "series", "keep those that explain most")

_FORWARD_WORK = 25 * 10**9
"""Forward selection passes over every distance once for each scenario that it keeps."""


def kept_by_forward_selection(scenarios: int) -> Limit:
    what = f"scenarios kept of {scenarios:,} by forward selection"
    return Limit(_FORWARD_WORK // scenarios**2, what, 'keep fewer, or use the "backward" reduction')

"""Names, amounts and days as they read in a sentence."""

from collections.abc import Sequence
from itertools import accumulate

_LONGEST_LIST = 80


def listed(names: Sequence[str], quote: str = '"') -> str:
    shown = [f"{quote}{name}{quote}" for name in names]
    room = max(1, sum(length <= _LONGEST_LIST for length in accumulate(map(len, shown))))
    if len(shown) > room + 1:
        shown[room:] = [f"{len(shown) - room} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def eur(amount: float) -> str:
    return f"{round(amount):,} EUR" if abs(amount) >= 10 or not amount else f"{amount:.2f} EUR"


def in_days(count: int) -> str:
    return "1 day" if count == 1 else f"{count:,} days"

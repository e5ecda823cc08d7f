"""Checks on the settings of strategies and risk terms, which name the setting."""

import math
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields
from numbers import Integral, Real
from typing import Any, Self

from gencosim.market.errors import InputError
from gencosim.market.spec import suggest


@dataclass(kw_only=True)
class Settings:
    """Plain attributes rather than a frozen model, so that users can subclass freely."""

    def __new__(cls, *args: Any, **given: Any) -> Self:
        made = super().__new__(cls)
        if given:
            vars(made)["_given"] = given
        return made

    def __post_init__(self) -> None:
        # A subclass that writes `alpha = 0.9` in its body means a new default.
        given = vars(self).pop("_given", {})
        for field in fields(self):
            value = getattr(self, field.name, MISSING)
            if (
                value is field.default is not MISSING
                and given.get(field.name, MISSING) is not value
            ):
                setattr(self, field.name, getattr(type(self), field.name))
        self._check()

    def _check(self) -> None:
        """Raise `InputError` for a setting that is out of range."""


def check_number(
    name: str,
    value: object,
    *,
    least: float = -math.inf,
    most: float = math.inf,
    above: float = -math.inf,
    below: float = math.inf,
    whole: bool = False,
    optional: bool = False,
) -> None:
    if value is None and optional:
        return
    kind = Integral if whole else Real
    if isinstance(value, bool) or not isinstance(value, kind) or not math.isfinite(value):
        raise InputError(f"{name} must be a {'whole ' * whole}number, not {value!r}")
    number = float(value)
    if not (least <= number <= most and above < number < below):
        bounds = {"at least": least, "above": above, "at most": most, "below": below}
        wanted = " and ".join(f"{word} {b:g}" for word, b in bounds.items() if math.isfinite(b))
        raise InputError(f"{name} must be {wanted}, not {number:g}")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}; {suggest(str(value), choices)}")


def check_not_both(settings: object, first: str, second: str) -> None:
    if getattr(settings, first) is not None and getattr(settings, second) is not None:
        raise InputError(f"give {first} or {second}, not both")

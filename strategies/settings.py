"""Settings of strategies and risk terms: plain attributes, so that users can subclass freely."""

from dataclasses import MISSING, dataclass, fields
from functools import wraps
from typing import Annotated, Any, Self, TypeVar, dataclass_transform

from gencosim.market.errors import InputError
from gencosim.market.spec import Number, check, within

Eur = Annotated[Number, within()]
AtLeastZero = Annotated[Number, within(0)]
Fraction = Annotated[Number, within(0, 1)]
UnderOne = Annotated[Number, within(0, below=1)]

S = TypeVar("S", bound="Settings")


@dataclass(kw_only=True)
class Settings:
    def __new__(cls, *args: Any, **given: Any) -> Self:
        made = super().__new__(cls)
        made._note(given)
        return made

    def _note(self, given: dict[str, Any]) -> None:
        if given:
            vars(self)["_given"] = given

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
        """Raise `InputError` for a setting that its annotation rules out."""
        for kind in type(self).__mro__:
            for name, annotation in vars(kind).get("_checked", {}).items():
                check(name, getattr(self, name), annotation)


@dataclass_transform(kw_only_default=True)
def settings(kind: type[S]) -> type[S]:
    """A dataclass whose own fields are validated, and which knows the arguments it was given."""
    plain = dataclass(kw_only=True)(kind).__init__

    @wraps(plain)
    def noting(self: S, **given: Any) -> None:
        self._note(given)
        plain(self, **given)

    # A list has a check of its own, with a message that shows its form.
    own = {
        f.name: f.type
        for f in fields(kind)
        if f.name in kind.__annotations__ and "Sequence" not in str(f.type)
    }
    for name, value in (("__init__", noting), ("_checked", own)):
        setattr(kind, name, value)
    return kind


def check_not_both(given: object, first: str, second: str) -> None:
    if getattr(given, first) is not None and getattr(given, second) is not None:
        raise InputError(f"give {first} or {second}, not both")

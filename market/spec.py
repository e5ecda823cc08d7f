"""Frozen, validated settings whose errors name the asset and the key."""

import difflib
import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
)

from gencosim.market.errors import InputError


def _not_text_or_flag(value: object) -> object:
    # Pydantic's strict mode would also refuse NumPy's numbers.
    if isinstance(value, str | bool):
        raise ValueError(f"must be a number, not {value!r}")
    return value


Number = Annotated[float, BeforeValidator(_not_text_or_flag)]
Whole = Annotated[int, BeforeValidator(_not_text_or_flag)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[Whole, Field(ge=1)]


def within(
    least: float = -math.inf,
    most: float = math.inf,
    *,
    above: float = -math.inf,
    below: float = math.inf,
) -> AfterValidator:
    """A range whose error states all of it."""

    def checked(number: float) -> float:
        if not math.isfinite(number):
            raise ValueError(f"must be a number, not {number!r}")
        if not (least <= number <= most and above < number < below):
            bounds = {"at least": least, "above": above, "at most": most, "below": below}
            wanted = " and ".join(f"{word} {b:g}" for word, b in bounds.items() if math.isfinite(b))
            raise ValueError(f"must be {wanted}, not {number:g}")
        return number

    return AfterValidator(checked)


_adapter = cache(TypeAdapter[Any])


def check(name: str, value: object, annotation: Any) -> None:
    """Validate one argument or setting as a `Spec` would its field."""
    words = [
        word
        for part in (annotation, *get_args(annotation))
        if get_origin(part) is Literal
        for word in get_args(part)
    ]
    try:
        _adapter(annotation).validate_python(value)
    except ValidationError as error:
        if words and (isinstance(value, str) or get_origin(annotation) is Literal):
            raise InputError(f"{name} cannot be {value!r}; {suggest(str(value), words)}") from None
        raise InputError(f"{name} {explain(error)}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    names = list(known)
    close = difflib.get_close_matches(word, names, n=1)
    if close:
        return f'did you mean "{close[0]}"?'
    return f"choose from {', '.join(names)}" if names else "none is defined"


def explain(error: ValidationError, keys: Iterable[str] = ()) -> str:
    """The first fault of a validation error, in one line."""
    faults = error.errors()
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    fault: Mapping[str, Any] = next(
        (fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0]
    )
    path = [part for part in fault["loc"] if "[" not in str(part)]
    place = " ".join(f"#{part + 1}" if isinstance(part, int) else part for part in path)
    if fault["type"] == "extra_forbidden":
        return f'unknown key "{place}"; {suggest(place, keys)}'
    if fault["type"] == "missing":
        return f"{place} is missing"
    if fault["type"] == "string_pattern_mismatch":
        return f"{place} must hold no tab, line break or other control character"
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
        if not place:
            return cause
        return f"{place} {cause}" if cause.startswith("must ") else f"{place}: {cause}"
    wanted = fault["msg"].replace("Input should", "must").replace("Tuple should", "must")
    wanted = wanted.replace("a valid tuple", "a list").replace(" after validation", "")
    wanted = wanted.replace(
        "a valid integer, got a number with a fractional part", "a whole number"
    )
    wanted = wanted.replace("a valid boolean", "true or false")
    given = "" if ", not " in wanted else f", not {fault['input']!r}"
    return f"{place} {wanted}{given}".strip()


class Spec(BaseModel):
    """Base of units, contracts and settings."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )
    kind: ClassVar[str] = ""
    """What messages call it."""

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            name = f' "{values["name"]}"' if isinstance(values.get("name"), str) else ""
            where = f"{self.kind}{name}: " if self.kind else ""
            raise InputError(where + explain(error, type(self).model_fields)) from None

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed, validated again."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        return type(self)(**(given | changes))

"""What a user can tell a reader about a file that does not say it itself."""

import datetime as dt
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, TypeAlias
from zoneinfo import ZoneInfo, available_timezones

from pydantic import field_validator, model_validator

from gencosim.market.calendar import as_date
from gencosim.market.readers import words
from gencosim.market.spec import Count, Spec

Market: TypeAlias = Literal["day-ahead", "intraday"]
Gaps: TypeAlias = Literal["stop", "skip", "fill"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
Decimal: TypeAlias = Literal[".", ","]
Unit: TypeAlias = Literal["EUR/MWh", "cent/kWh", "EUR/kWh"]
Aggregation: TypeAlias = Literal["sum", "mean"]
Duplicates: TypeAlias = Literal["stop", "first", "last"]
RepeatedHour: TypeAlias = Literal["summer-first", "winter-first"]
Zeros: TypeAlias = Literal["missing", "keep"]
Day: TypeAlias = dt.date | str


class Options(Spec):
    """Messages ask for these with the words `set NAME`, which the command line turns into flags."""

    zone: str = "ES"
    market: Market = "day-ahead"
    session: Count | None = None
    gaps: Gaps = "stop"
    start: dt.date | None = None
    end: dt.date | None = None
    timezone: str | None = None
    column: str | None = None
    time_column: str | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    unit: Unit | None = None
    aggregation: Aggregation | None = None
    where: Mapping[str, object] | None = None
    duplicates: Duplicates = "stop"
    repeated_hour: RepeatedHour | None = None
    sheet: str | None = None
    encoding: str | None = None

    if TYPE_CHECKING:  # `start` and `end` are given as text too

        def __init__(self, /, **values: object) -> None: ...

    @field_validator("zone")
    @classmethod
    def _zone_code(cls, zone: str) -> str:
        return words.zone_in_cell(zone) or zone.strip().upper()

    @field_validator("start", "end", mode="before")
    @classmethod
    def _date(cls, value: Day | None) -> dt.date | None:
        try:
            return None if value is None else as_date(value)
        except ValueError:
            raise ValueError(f"must be a date written as YYYY-MM-DD, not {value!r}") from None

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str | None) -> str | None:
        return name if name is None else timezone_named(name)

    @model_validator(mode="after")
    def _start_before_end(self) -> "Options":
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self

    def unless_given(self, **conventions: object) -> "Options":
        """These options, with a publisher's conventions for those that the user left open."""
        unset = {key: value for key, value in conventions.items() if getattr(self, key) is None}
        return self.model_copy(update=unset)

    def wants(self, date: dt.date) -> bool:
        return (self.start or date) <= date <= (self.end or date)


def timezone_named(name: str) -> str:
    """The IANA name of a time zone, however it is capitalized."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        for known in sorted(available_timezones()):
            if name.strip().lower() in (known.lower(), known.lower().removeprefix("europe/")):
                return known
    raise ValueError(f'must be a name such as "UTC" or "Europe/Lisbon", not "{name}"')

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
    """`ES`, `PT`, or another zone that the table holds. That of the day-ahead prices is the home
    zone."""
    market: Market = "day-ahead"
    session: Count | None = None
    """The intraday auction, by number, if the files hold several."""
    gaps: Gaps = "stop"
    """What to do with days that lack prices."""
    start: dt.date | None = None
    """The first day to read."""
    end: dt.date | None = None
    """The last day to read."""
    timezone: str | None = None
    """Of times without an offset, if not Madrid: `UTC` or `Europe/Lisbon`, say."""
    column: str | None = None
    """The header of the values, or words that only that header holds."""
    time_column: str | None = None
    """The header of the dates or times."""
    date_order: DateOrder | None = None
    """How to read 01/02/2024, if no other date tells."""
    decimal: Decimal | None = None
    """The decimal mark in 1.234, if no other cell tells."""
    unit: Unit | None = None
    """The prices' unit, if the file does not say and it is not EUR/MWh."""
    aggregation: Aggregation | None = None
    """How an hourly ESIOS export from 2025 on joined its quarter-hours."""
    where: Mapping[str, object] | None = None
    """Keep the rows with these cells, such as `{ Product = "GDAES_D+1" }` in MIBGAS's file."""
    duplicates: Duplicates = "stop"
    """Which of two values for one period wins: by a column of update times or versions, or else by
    row."""
    repeated_hour: RepeatedHour | None = None
    """Which of October's two 02:00 hours comes first, where they have no offset."""
    sheet: str | None = None
    """The sheet of a workbook."""
    encoding: str | None = None
    """The text's encoding, such as `cp1252`, if names come out garbled."""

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

"""Planned outages and deratings."""

import datetime as dt
from typing import Self

from pydantic import field_validator, model_validator

from gencosim.market.calendar import MADRID, ONE_DAY, madrid_time
from gencosim.market.spec import NonNegative, Spec


class Outage(Spec):
    """A planned outage, or a derating to `max_mw`."""

    start: dt.datetime | dt.date
    """A date, or a time in Madrid. Every period that the outage touches is covered."""
    end: dt.datetime | dt.date
    """A date, which is included, or a time."""
    max_mw: NonNegative = 0.0
    """The capacity that is left."""

    @field_validator("start", "end", mode="before")
    @classmethod
    def _keep_dates_as_dates(cls, value: object) -> object:
        if isinstance(value, str):
            kind = dt.datetime if ":" in value else dt.date
            try:
                return kind.fromisoformat(value.strip())
            except ValueError:
                raise ValueError(f"must be YYYY-MM-DD or YYYY-MM-DD HH:MM, not {value!r}") from None
        if not isinstance(value, dt.date):
            raise ValueError(f"must be a date or a time, not {value!r}")
        return value

    @property
    def span(self) -> tuple[float, float]:
        """Start and end, in seconds since 1970."""

        def seconds(value: dt.date, shift: dt.timedelta) -> float:
            if isinstance(value, dt.datetime):
                return value.replace(tzinfo=value.tzinfo or MADRID).timestamp()
            return madrid_time(value + shift).timestamp()

        return seconds(self.start, dt.timedelta()), seconds(self.end, ONE_DAY)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.span[0] >= self.span[1]:
            raise ValueError(f"end ({self.end}) is not after start ({self.start})")
        return self

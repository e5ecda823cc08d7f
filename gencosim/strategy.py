"""The base class of every strategy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from gencosim.bids import Bids, ReserveOffer, Trade
from gencosim.genco import GenCo
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.markets import Markets
from gencosim.market.rules import intraday_limits
from gencosim.results.records import DayResult
from gencosim.view import View


class Strategy(ABC):
    """Subclass this and write `bid`. The other methods are optional."""

    uses_scenarios: ClassVar[bool] = True
    """False lets a backtest start without the history that scenarios need."""
    sees_future: ClassVar[bool] = False
    """True puts the day's own prices in `view.future`, and labels the result as hindsight."""
    keeps_state: ClassVar[bool] = True
    """False says that your class remembers nothing of earlier days, but what `observe` shows it, so
    that a stopped run resumes at its first missing day instead of being replayed."""
    days_ahead: int = 0
    """With `sees_future`: how many more days `view.future` holds, within the backtest."""

    @abstractmethod
    def bid(self, view: View) -> Bids:
        """The day-ahead bids for `view.day`."""

    def bid_intraday(self, view: View) -> Mapping[str, Trade]:
        """Intraday bids by unit. By default, what a plant cannot deliver is traded at any price."""
        room = view.room
        assert view.position is not None and room is not None
        limits = intraday_limits(view.day.date)
        gap = np.clip(room.output_mw - view.position.energy_mw, -room.buy_mw, room.sell_mw)
        periods = np.ones((view.day.periods, 1))
        return {
            name: Trade(
                sell=Curves.from_totals(limits.floor * periods, mw[:, None], limits),
                buy=Curves.from_totals(limits.cap * periods, -mw[:, None], limits),
            )
            for name, mw in zip(view.genco.unit_names, gap, strict=True)
            if np.abs(mw).max() >= 0.05
        }

    def bid_reserve(self, view: View) -> Mapping[str, ReserveOffer]:
        """Reserve offers by unit. By default, none."""
        return {}

    def observe(self, day: DayResult) -> None:  # noqa: B027
        """Learn from a day, at the midnight when it is settled: after the next day's gates.

        A run that resumes shows you its finished days again, each at its own time.
        """

    def validate(self, genco: GenCo, markets: Markets) -> None:  # noqa: B027
        """Raise `InputError` if the strategy cannot serve this company.

        It is called once, before the first day; `markets` holds what was public by then.
        """

    def _check_days(self, genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> list[str]:
        """The built-in strategies' check of the run's days. Returns what the user should know."""
        return []

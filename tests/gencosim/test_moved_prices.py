"""Price impact through a whole day, and a market added as one class."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from fleets import made_prices
from omie_curves import write_curves
from scripted import (
    DAY,
    at_cost,
    cents,
    column,
    company,
    markets,
    run,
    selling,
    settles,
    steps,
    unit,
)

from gencosim import BilateralContract, DataError, FuturesContract, InputError, Trade
from gencosim.market import DeliveryDay, Impact, read_series
from gencosim.market.rules import on_eve
from gencosim.simulation.stages import STAGES
from gencosim.simulation.stages.intraday import Intraday


def fleet(mw=800, *contracts):
    return company(unit(min_mw=0, max_mw=mw, linear_cost=50), contracts=contracts)


def hourly(value, days=5):
    """Public two days ahead, which a baseline must not be."""
    times = pd.date_range("2024-01-13", periods=24 * days, freq="h", tz="Europe/Madrid")
    return read_series(pd.Series(value, times, dtype=float), published_after_h=-48)


@pytest.mark.parametrize(("first", "minutes", "hours"), [(DAY, 60, 24), ("2026-03-29", 15, 23)])
@pytest.mark.parametrize(
    ("mw", "baseline", "sold", "price"),
    [(800, 0, 800, 54), (1500, 0, 1000, 50), (800, 300, 800, 60), (100, 300, 100, 74)],
)
def test_a_price_taker_is_paid_the_price_that_it_moves(
    first, minutes, hours, mw, baseline, sold, price
):
    impact = Impact(slope_per_gw=20, baseline_mw=baseline)
    result = run(fleet(mw), at_cost(), markets(70, first=first, minutes=minutes, impact=impact))
    mwh = hours * sold
    settles(result, profit=mwh * (price - 50), impact_cost=mwh * (70 - price), mean_price=price)
    assert set(column(result, "historical_price")) == {70}
    assert column(result, "price") == cents([price] * (hours * 60 // minutes))


def test_contracts_settle_at_the_moved_price_and_bilateral_energy_moves_nothing():
    """700 MW reach the market, and lower the price to 56."""
    futures = FuturesContract(name="F", mw=200, price=70, physical=False)
    genco = fleet(800, futures, BilateralContract(name="B", mw=100, price=60))
    result = run(genco, at_cost(), markets(70, impact=Impact(slope_per_gw=20)))
    settles(result, futures_settlement=24 * 200 * 14, impact_cost=24 * 500 * 14)
    assert result.accounts["profit"].tolist() == cents([24 * 800 * 6, 24 * 2800, 24 * 400, 0])


@pytest.mark.parametrize(("portugal", "prices"), [(70, (60, 60)), (80, (62, 78))])
def test_zones_move_together_only_while_they_share_a_price(portugal, prices):
    genco = company(unit(max_mw=400), unit("P", zone="PT"))
    given = markets(
        70, other_zones=made_prices(DAY, portugal, zone="PT"), impact=Impact(slope_per_gw=20)
    )
    result = run(genco, at_cost(), given)
    assert (column(result, "price")[0], column(result, "price", "P")[0]) == cents(prices)


def test_a_slope_by_band_or_from_a_series():
    for slope, series in ([[0, 5], [60, 20]], {}), ("slope", {"slope": hourly(20)}):
        prices = markets(70, impact=Impact(slope_per_gw=slope), series=series)
        settles(run(fleet(), at_cost(), prices), profit=24 * 3200)


def test_an_intraday_sale_moves_its_own_price():
    strategy = selling(U=100, intraday=lambda view: {"U": Trade(sell=steps(view, (0, 200)))})
    prices = markets(70, intraday=80, impact=Impact(intraday_slope_per_gw=50))
    result = run(fleet(), strategy, prices)
    settles(result, market_income=2400 * 70, intraday_income=4800 * 70, impact_cost=48_000)


@pytest.mark.parametrize("baseline", ["sold", {"ES": "sold"}])
def test_a_view_holds_nothing_of_its_days_curves_or_baseline(tmp_path, baseline):
    for day in (14, 15, 16, 17):
        write_curves(tmp_path, DeliveryDay(dt.date(2024, 1, day)))
    impact, strategy = Impact(curves=tmp_path, baseline_mw=baseline), at_cost()
    result = run(fleet(300), strategy, markets(70, 70, impact=impact, series={"sold": hourly(300)}))
    settles(result, 1, mean_price=70, impact_cost=0)
    for view in strategy.views:
        known = view.markets.impact
        assert known.curves.days[-1].day.date == view.day.date - dt.timedelta(1)
        own = known.baseline_mw if baseline == "sold" else known.baseline_mw["ES"]
        for series in (own, view.markets.series["sold"], view.make_scenarios._past.series["sold"]):
            assert series.times[-1] == view.now.timestamp() - 3600


@pytest.mark.parametrize(
    ("baseline", "error", "message"),
    [("sols", InputError, 'did you mean "sold"'), ("sold", DataError, "no value for 2024-01-16")],
)
def test_a_baseline_that_is_missing_stops_the_run_before_any_bid(baseline, error, message):
    strategy, impact = at_cost(), Impact(slope_per_gw=20, baseline_mw=baseline)
    with pytest.raises(error, match=message):
        run(fleet(), strategy, markets(70, 70, impact=impact, series={"sold": hourly(5, days=3)}))
    assert strategy.views == []


class Evening(Intraday):
    """A second intraday auction, which always clears at 90 EUR/MWh."""

    name = "evening"
    incomes = ("evening_income",)

    def gate(self, markets, date):
        return on_eve(date, dt.time(22))

    def ask(self, strategy, view):
        return {"U": Trade(sell=steps(view, (0, view.room.sell_mw[0])))}

    def published(self, markets, day):
        return {"ES": np.full(day.periods, 90.0)}


@pytest.mark.parametrize(("intraday", "sold"), [(None, 0), (80, 20)])
def test_a_new_market_is_one_class_and_one_line(request, intraday, sold):
    STAGES.append(Evening())
    request.addfinalizer(STAGES.pop)
    strategy = selling(U=50, intraday=lambda view: {"U": Trade(sell=steps(view, (0, sold)))})
    prices = markets(70, 70, first="2024-07-15", intraday=intraday, generation_tax=True)
    result = run(company(), strategy, prices)
    evening, income = 24 * (50 - sold) * 90, 24 * (50 * 70 + sold * 80)
    profit = 0.93 * (evening + income) - 2400 * 40
    settles(result, 1, evening_income=evening, intraday_income=24 * sold * 80, profit=profit)
    assert result.days[1].opening[0].output_mw == 100
    assert result.days[1].accounts[0].profit == cents(profit)

"""Users' own contracts, purchases, swaps, tax and the gas cap, and the accounts that they give."""

import datetime as dt
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from fleets import made_prices
from scripted import DAY, at_cost, cents, company, markets, run, selling, settles, spells, unit

from gencosim import (
    BilateralContract,
    CombinedCycle,
    Contract,
    FuturesContract,
    InputError,
    Mode,
    Swap,
    day_view,
    submit,
)
from gencosim.market import read_series
from gencosim.scenarios import Scenarios
from gencosim.strategies import Hindsight, RiskNeutral


class Floor(Contract):
    strike: float

    def cash_flow(self, day, prices):
        return self.due_mw(day) * day.period_h * (np.maximum(self.strike - prices, 0) - self.price)


class Ppa(BilateralContract):
    kind: ClassVar[str] = "ppa"


def planned(genco, prices, profit, **expected):
    """Hindsight plans `profit` on the last day and is paid it. Returns that day's accounts."""
    result = run(genco, Hindsight(), prices)
    settles(result, -1, profit=profit, planned_profit=profit, **expected)
    by_day = result.accounts.groupby("day")["profit"].sum()
    assert by_day.tolist() == cents(result.daily["profit"].tolist())
    return {account.name: account.profit for account in result.days[-1].accounts}


def daily(first, *values):
    return read_series(pd.Series(values, pd.date_range(first, periods=len(values)), dtype=float))


@pytest.mark.parametrize(("first", "minutes", "hours"), [(DAY, 60, 24), ("2025-10-26", 15, 25)])
@pytest.mark.parametrize("mw", [120, -120])
def test_a_users_contract_is_planned_for_and_paid(first, minutes, hours, mw):
    genco = company(contracts=[Floor(name="put", mw=mw, price=4, strike=75)])
    put, plant = hours * mw * (75 - 50 - 4), hours * 100 * 10
    prices = markets(50, first=first, minutes=minutes)
    accounts = planned(genco, prices, plant + put, contract_settlement=put)
    assert accounts == cents({"U": plant, "put": put, "company": 0})


def bid_on_two_scenarios(contract):
    scenarios = Scenarios(np.repeat([[50.0], [90.0]], 24, axis=1), np.array([0.5, 0.5]))
    strategy = RiskNeutral()
    view = day_view(company(contracts=[contract]), strategy, day=DAY, scenarios=scenarios)
    return submit(strategy, view)


def test_a_plan_values_a_contract_in_each_scenario():
    bids = bid_on_two_scenarios(Floor(name="put", mw=100, price=4, strike=75))
    assert bids.promise["planned_profit"] == cents(2400 * (30 + 25 / 2 - 4))


def test_a_cash_flow_that_mixes_scenarios_is_refused():
    class Average(Contract):
        def cash_flow(self, day, prices):
            return self.due_mw(day) * max(self.price - prices.mean(), 0) + 0 * prices

    with pytest.raises(InputError, match=r'"mean".*mixes the scenarios.*axis=-1'):
        bid_on_two_scenarios(Average(name="mean", mw=100, price=60))


@pytest.mark.parametrize(
    ("pays", "message"),
    [
        (lambda prices: 5.0, "by period"),
        (lambda prices: None, "by period"),
        (lambda prices: prices[:12], "by period"),
        (lambda prices: prices * np.nan, "not a finite number"),
        (lambda prices: {}["strike"], r"KeyError.*test_contract_kinds.py, line"),
        (lambda prices: prices.__iadd__(1), "read-only"),
    ],
)
def test_a_bad_cash_flow_is_named(pays, message):
    class Odd(Contract):
        def cash_flow(self, day, prices):
            return pays(prices)

    with pytest.raises(InputError, match=f'contract "odd" on {DAY}: cash_flow.*{message}'):
        run(company(contracts=[Odd(name="odd", mw=1, price=1)]), at_cost(), markets(50))


@pytest.mark.parametrize("physical", [True, False])
def test_futures_that_are_bought_gain_when_the_price_rises(physical):
    genco = company(contracts=[FuturesContract(name="F", mw=-30, price=45, physical=physical)])
    assert planned(genco, markets(50), 24_000 + 3600)["F"] == cents(24 * 30 * 5)


@pytest.mark.parametrize(("bought", "made"), [(20, 60), (80, 0), (100, 0)])
def test_energy_that_is_bought_serves_sales_or_is_sold_on(bought, made):
    """At a price of 30, the unit runs only for what is left of the sale of 80 MW."""
    deals = [BilateralContract(name="sale", mw=80, price=60), Ppa(name="buy", mw=-bought, price=35)]
    profit = 24 * (80 * 60 - bought * 35 - made * 40 + max(bought - 80, 0) * 30)
    accounts = planned(company(contracts=deals), markets(30), profit, energy_mwh=24 * made)
    expected = {"U": -240 * made, "sale": 24 * 80 * 30, "buy": -120 * bought, "company": 0}
    assert accounts == cents(expected)


def test_swaps_fix_the_prices_of_fuel_and_co2():
    """A day burns 4,800 MWh and emits 960 t. Fully hedged, a MWh costs 2 x 20 + 0.4 x 50."""
    swaps = [
        Swap(name="gas", commodity="gas", bought_per_day=4800, price=20),
        Swap(name="eua", commodity="co2", bought_per_day=960, price=50),
        Swap(name="over", commodity="co2", bought_per_day=-5, price=9, end="2024-01-14"),
    ]
    plant = unit(linear_cost=0, fuel="gas", heat_rate=2, co2_t_per_mwh=0.4)
    genco = company(plant, contracts=swaps, co2={"price": "eua"})
    series = {"gas": daily("2024-01-13", 10, 30), "eua": daily("2024-01-13", 70, 40)}
    accounts = planned(genco, markets(100, series=series), 2400 * 40)
    assert accounts == cents({"U": 2400 * 24, "gas": 48_000, "eua": -9600, "over": 0, "company": 0})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"commodity": "gaz"}, 'did you mean "gas"'),
        ({"commodity": "co2"}, "pays for no"),
        ({"mw": 5}, "takes no mw"),
    ],
)
def test_a_bad_swap_is_refused(keys, message):
    given = {"name": "S", "commodity": "gas", "bought_per_day": 1, "price": 2} | keys
    with pytest.raises(InputError, match=f'swap "S".*{message}'):
        company(unit(fuel="gas", heat_rate=2), contracts=[Swap(**given)])


def test_what_belongs_to_no_unit_or_contract_is_the_companys():
    """20 MW of the sale are short, at a penalty of 20, and 10 free tonnes are worth 5 each."""
    sale = BilateralContract(name="B", mw=120, price=60)
    genco = company(contracts=[sale], co2={"price": 5, "free_t_per_day": 10})
    accounts = planned(genco, markets(50, 50), 24_000 + 28_800 - 9550)
    assert accounts == cents({"U": 24_000, "B": 28_800, "company": -9600 + 50})


def test_a_renamed_bilateral_contract_is_taxed():
    genco = company(contracts=[Ppa(name="ppa", mw=100, price=70)])
    prices = markets(50, first="2024-07-15", generation_tax=True)
    planned(genco, prices, 2400 * (70 * 0.93 - 40), tax=2400 * 4.9)


@pytest.mark.parametrize("intraday", [None, 50])
@pytest.mark.parametrize("price", [70, 45])
def test_the_tax_is_that_of_the_unit_that_serves_the_contract(price, intraday):
    """Spain's unit pays 7 % of 50 in the market, or of the contract's price if it serves it."""
    sale = BilateralContract(name="B", mw=100, price=price)
    genco = company(unit(), unit("P", zone="PT"), contracts=[sale])
    portugal = made_prices("2024-07-15", 50, zone="PT")
    prices = markets(
        50, first="2024-07-15", other_zones=portugal, intraday=intraday, generation_tax=True
    )
    day = run(genco, Hindsight(), prices).days[0]
    served = day.series["bilateral_mw"][0].sum()
    profit = 2400 * (price + 50 - 80) - 0.07 * (served * price + (2400 - served) * 50)
    assert (day.totals["profit"], day.totals["planned_profit"]) == cents((profit, profit))


def test_bidders_learn_of_the_2018_tax_cut_when_it_was_published():
    """A cost of 40 is bid at 43.02 with the tax, so a price of 42 sells only the minimum."""
    result = run(company(), at_cost(), markets(42, 42, first="2018-10-06", generation_tax=True))
    assert result.daily[["energy_mwh", "tax"]].to_numpy().tolist() == [[1200, 0], [2400, 0]]


def capped(price, first="2022-09-15", gas=95, **keys):
    """With gas at 95 in 2022, the subsidy is (95 - 40) / 0.55 = 100 EUR/MWh."""
    since = dt.date.fromisoformat(first) - dt.timedelta(3)
    return markets(
        price, first=first, series={"mibgas": daily(since, gas, gas)}, gas_cap="mibgas", **keys
    )


@pytest.mark.parametrize(
    ("first", "gas", "subsidy"),
    [
        ("2022-06-14", 95, 0),
        ("2022-06-15", 95, 100),
        ("2022-12-31", 39, 0),
        ("2023-01-01", 56, 20),
        ("2023-12-31", 76, 20),
        ("2024-01-01", 95, 0),
    ],
)
def test_the_gas_cap_pays_by_its_reference_price(first, gas, subsidy):
    planned(company(), capped(50, first, gas), 2400 * (10 + subsidy), subsidy_income=2400 * subsidy)


def test_bids_allow_for_the_subsidy_which_bilateral_energy_does_not_get():
    genco = company(
        unit(linear_cost=200), contracts=[BilateralContract(name="B", mw=60, price=210)]
    )
    profit = 24 * (60 * 10 + 40 * 20)
    planned(genco, capped(120), profit, subsidy_income=24 * 40 * 100)
    result = run(genco, at_cost(), capped(120))
    assert result.bids("2022-09-15").units["U"].curves.steps(0) == [(100, 40)]
    settles(result, profit=profit)


def test_energy_that_is_not_made_gets_no_subsidy():
    genco = company(unit(ramp_up_mw_per_h=25))
    result = run(genco, selling(U=spells((24, 100))), capped(50))
    settles(result, subsidy_income=100 * (2400 - 25))


@pytest.mark.parametrize(
    ("keys", "qualifies"),
    [
        *(
            ({"technology": kind}, True)
            for kind in ("coal", "CCGT", "Ciclo combinado", "gas", "CHP")
        ),
        *(
            ({"technology": kind}, False)
            for kind in ("nuclear", "biogas", "gas turbine", "open-cycle gas")
        ),
        *(({"fuel": fuel, "heat_rate": 2}, True) for fuel in ("natural_gas", "TTF", "hulla")),
        *(({"fuel": fuel, "heat_rate": 2}, False) for fuel in ("gasóleo", "gas_oil", "biomass")),
        ({"technology": "nuclear", "gas_cap_eligible": True}, True),
        ({"gas_cap_eligible": False}, False),
    ],
)
def test_who_qualifies_for_the_subsidy(keys, qualifies):
    assert unit(**keys).under_gas_cap is qualifies


def test_a_run_says_whom_it_leaves_without_the_subsidy():
    cycle = CombinedCycle(name="C", modes=[Mode(min_mw=5, max_mw=10, linear_cost=40)])
    genco = company(unit(technology="nuclear"), cycle)
    result = run(genco, at_cost(), capped(50))
    settles(result, subsidy_income=240 * 100)
    assert [note for note in result.notes if "not paid to U" in note]
    assert "set gas_cap" in run(genco, at_cost(), markets(50, first="2022-09-15")).notes[0]
    with pytest.raises(InputError, match='gas_cap: there is no series "gas"'):
        run(genco, at_cost(), markets(50, gas_cap="gas"))

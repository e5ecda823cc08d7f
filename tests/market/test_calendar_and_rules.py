import datetime as dt

import pytest

from gencosim.market import DeliveryDay, generation_tax, price_limits, rules
from gencosim.market.calendar import as_date, date_range
from gencosim.market.errors import InputError

date = dt.date.fromisoformat


@pytest.mark.parametrize(
    ("day", "hours"), [("2024-05-14", 24), ("2024-03-31", 23), ("2024-10-27", 25)]
)
def test_a_days_length(day, hours):
    assert DeliveryDay(date(day)).periods == hours
    assert DeliveryDay(date(day), 15).periods == 4 * hours


def test_a_year_has_every_hour_once():
    year = date_range(date("2024-01-01"), date("2024-12-31"))
    seconds = [second for day in year for second in DeliveryDay(day).seconds]
    assert seconds == list(range(1704063600, 1704063600 + 8784 * 3600, 3600))


def test_periods_are_not_clock_hours():
    spring, autumn = DeliveryDay(date("2024-03-31")), DeliveryDay(date("2025-10-26"), 15)
    assert spring.label(2) == "period 3 (03:00)"
    assert spring.slots.tolist() == [0, 1, *range(3, 24)]
    assert autumn.clock_h[8:17].tolist() == [2, 2.25, 2.5, 2.75] * 2 + [3]
    assert [str(autumn.times[n])[11:] for n in (8, 12)] == ["02:00:00+02:00", "02:00:00+01:00"]


def test_an_instant_belongs_to_madrids_date():
    assert as_date(dt.datetime.fromisoformat("2024-01-14T23:30+00:00")) == date("2024-01-15")
    assert as_date(" 2024-01-14 ") == date("2024-01-14")


def test_bad_dates_and_periods():
    with pytest.raises(InputError, match=r"start: .* YYYY-MM-DD"):
        as_date("14/01/2024", "start")
    with pytest.raises(InputError, match="15 or 60 minutes"):
        DeliveryDay(date("2024-01-01"), 30)


@pytest.mark.parametrize(
    ("rule", "since", "before", "after"),
    [
        (price_limits, "2021-07-07", (0, 180.3), (-500, 3000)),
        (price_limits, "2022-05-11", (-500, 3000), (-500, 4000)),
        (price_limits, "2022-09-20", (-500, 4000), (-500, 4000)),  # a rise that was withdrawn
        (price_limits, "2026-05-29", (-500, 4000), (-600, 4000)),
        (rules.intraday_limits, "2021-07-07", (0, 180.3), (-9999, 9999)),
        (rules.period_minutes, "2025-10-01", 60, 15),
        (generation_tax, "2013-01-01", 0, 0.07),
        (generation_tax, "2018-10-01", 0.07, 0),
        (generation_tax, "2019-04-01", 0, 0.07),
        (generation_tax, "2021-07-01", 0.07, 0),
        (generation_tax, "2024-01-01", 0, 0.035),
        (generation_tax, "2024-04-01", 0.035, 0.0525),
        (generation_tax, "2024-07-01", 0.0525, 0.07),
        (generation_tax, "2026-01-01", 0.07, 0.063),
        (generation_tax, "2026-04-01", 0.063, 0),
        (generation_tax, "2026-07-01", 0, 0.049),
        (generation_tax, "2026-10-01", 0.049, 0.042),
        (generation_tax, "2027-01-01", 0.042, 0.035),
        (generation_tax, "2028-01-01", 0.035, 0),
    ],
)
def test_rules_change_on_their_day(rule, since, before, after):
    assert (rule(date(since) - dt.timedelta(days=1)), rule(date(since))) == (before, after)


def test_bidders_did_not_know_of_a_backdated_tax_cut():
    assert generation_tax(date("2026-02-01"), as_known_at_gate=True) == 0.07
    assert generation_tax(date("2026-03-25"), as_known_at_gate=True) == 0.063


def test_the_gate_is_noon_in_madrid_in_winter_and_summer():
    gates = [rules.on_eve(date(d), rules.DAY_AHEAD_GATE) for d in ("2024-03-31", "2024-04-01")]
    assert list(map(str, gates)) == ["2024-03-30 11:00:00+00:00", "2024-03-31 10:00:00+00:00"]

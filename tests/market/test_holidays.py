import datetime as dt

from dateutil.easter import easter as reference_easter

from gencosim.market.holidays import easter, holidays


def test_easter_agrees_with_dateutil():
    assert all(easter(year) == reference_easter(year) for year in range(1998, 2100))


def test_holy_week_moves_and_the_other_holidays_stay():
    assert {dt.date(2024, 3, 28), dt.date(2024, 3, 29), dt.date(2024, 10, 12)} < holidays(2024)
    assert dt.date(2024, 4, 1) not in holidays(2024)

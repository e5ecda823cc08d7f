import pytest

from gencosim.experiments.benchmark.forecasts import main
from gencosim.market.synthetic import synthetic_prices

STUDY = """
[backtest]
start = 2024-01-01
end = 2024-01-02

[market]
day_ahead = ["prices.csv"]

[strategies.neutral]
type = "risk-neutral"

[[thermal]]
name = "block"
min_mw = 100
max_mw = 100
linear_cost = 60
"""


@pytest.fixture
def study(tmp_path):
    prices = synthetic_prices("2023-11-01", "2024-01-05").to_series()
    prices.to_csv(tmp_path / "prices.csv")
    (tmp_path / "study.toml").write_text(STUDY)
    return str(tmp_path / "study.toml"), prices


def test_the_loss_of_history_matches_a_direct_calculation(study, capsys):
    path, prices = study
    assert main([path, "--years", "2024"]) == 0
    history, forecast = (line.split(" | ") for line in capsys.readouterr().out.splitlines()[-2:])

    # A block without start costs runs when its scenarios' mean is above its cost.
    days, loss = prices.to_numpy().reshape(-1, 24) - 60, 0
    for day in range(len(days) - 5, len(days)):
        running = days[day - 50 : day].mean(axis=0) > 0
        loss += 100 * (days[day].clip(0) - days[day] * running).sum() / 5
    assert history[:4] == ["| 2024-01-01 to 2024-01-05", "history", f"{loss:,.0f}", "1.000"]
    assert float(forecast[3]) == pytest.approx(int(forecast[2].replace(",", "")) / loss, abs=0.002)


def test_a_year_outside_the_prices_is_refused_before_any_solving(study, capsys):
    assert main([study[0], "--years", "2024", "2019"]) == 1
    printed = capsys.readouterr()
    assert not printed.out
    assert "2019" in printed.err

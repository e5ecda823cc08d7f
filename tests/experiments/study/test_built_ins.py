"""The built-in strategies in a study, and the example."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import pytest
from studies import PROFITS, profits, write_study

from gencosim import InputError, strategies
from gencosim.experiments import load_study, run_study
from gencosim.strategies import risk

ROOT = Path(__file__).parents[3]
LIMITS = "[limits]\nso2_kg_per_day = 100"


def load(folder, keys):
    return load_study(write_study(folder, strategies=f"[strategies.on]\n{keys}", limits=LIMITS))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('"risk-neutral"\ngap = 0.01', strategies.RiskNeutral(gap=0.01)),
        ('"cvar"\nalpha = 0.9\nfloor = 5', strategies.CVaR(alpha=0.9, floor=5)),
        ('"downside-risk"\ntarget = 7', strategies.DownsideRisk(target=7)),
        ('"cear"\ngamma = 0\nbeta = 0.0', strategies.CEaR(gamma=0, beta=0)),
        ('"emission-budget"', strategies.EmissionBudget()),
        ('"greedy"', strategies.Greedy()),
        ('"hindsight"', strategies.Hindsight()),
        (
            '"fixed-mix"\nday_ahead = 0.85\nintraday = 0',
            strategies.FixedMix(day_ahead=0.85, intraday=0),
        ),
        ('"multi-stage"\nbranches = [2, 2, 1]', strategies.MultiStage(branches=[2, 2, 1])),
    ],
)
def test_each_type(tmp_path, keys, expected):
    assert load(tmp_path, f"type = {keys}").strategies == {"on": expected}


def test_risk_terms_combine_and_sweep(tmp_path):
    (tmp_path / "term.py").write_text(
        "from gencosim.strategies.risk import RiskTerm\n"
        "class Mine(RiskTerm):\n"
        "    def __init__(self, size): self.size = size\n"
    )
    keys = """
        type = "cear"
        [[strategies.on.risk]]
        type = "cvar"
        sweep = { floor = [1, 2] }
        [[strategies.on.risk]]
        type = "term.py:Mine"
        size = 4
    """
    loaded = load(tmp_path, keys).strategies
    assert list(loaded) == ["on (floor=1)", "on (floor=2)"]
    first, second = loaded["on (floor=2)"].risk
    assert (first, second.size) == (risk.CVaR(floor=2), 4)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('"cear"\ngamma = 1.5', "gamma must be at least 0 and at most 1, not 1.5"),
        ('"cear"\ngama = 0.5', 'unknown key "gama"; did you mean "gamma"'),
        ('"cear"\npollutants = ["co2_t"]', "CEaR on co2_t needs a limit"),
        ('"cvar"\nrisk = [{ type = "greedy" }]', 'risk #1: unknown type "greedy"'),
        ('"cvar"\nrisk = "cear"', r"strategies.on.risk must be a list of tables"),
    ],
)
def test_bad_settings_are_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=f'study.toml: strategy "on": {cause}'):
        load(tmp_path, f"type = {keys}")


def test_a_users_subclass_takes_the_built_in_keys(tmp_path):
    (tmp_path / "sub.py").write_text(
        "from gencosim.strategies import RiskNeutral\nclass Plain(RiskNeutral): pass\n"
    )
    assert profits(run_study(load(tmp_path, 'type = "sub.py:Plain"\ngap = 0'), jobs=0)) == PROFITS


def test_built_ins_resume_to_the_same_bytes(tmp_path):
    study = load_study(ROOT / "examples" / "gas_fleet.toml")
    chosen = {
        "cautious": study.strategies["cautious"],
        "budget": strategies.EmissionBudget(pollutant="co2_t", total=12_000),
    }
    study = replace(study, end=dt.date(2025, 9, 4), strategies=chosen)
    run_study(study, tmp_path, jobs=0, report=False)
    before = [(tmp_path / name).read_bytes() for name in ("daily.csv", "dispatch.csv")]
    for path in tmp_path.glob("days/*/2025-09-03*"):
        path.unlink()
    counts = []
    run_study(study, tmp_path, jobs=1, report=False, progress=lambda _, n, of: counts.append(n))
    assert counts == [2, 2, 3, 4, 3, 4]
    assert [(tmp_path / name).read_bytes() for name in ("daily.csv", "dispatch.csv")] == before


def test_the_gas_example_pays_for_fuel_co2_and_tax():
    study = load_study(ROOT / "examples" / "gas_fleet.toml")
    neutral = {"neutral": study.strategies["neutral"]}
    study = replace(study, end=dt.date(2025, 9, 3), strategies=neutral)
    result = run_study(study, jobs=0).results["neutral"]
    day = result.daily.iloc[2]
    quotes = (ROOT / "examples" / "synthetic_fuel_prices.csv").read_text().split("2025-09-02,")[1]
    gas, co2 = map(float, quotes.split()[0].split(","))
    upkeep = day["generation_cost"] - gas * day["fuel_mwh"]
    assert result.synthetic and day["energy_mwh"] > 0
    assert 3 - 1e-6 <= upkeep / day["energy_mwh"] <= 5
    assert day["co2_cost"] == pytest.approx(co2 * day["co2_t"])
    assert day["tax"] == pytest.approx(0.07 * (day["market_income"] + day["imbalance_settlement"]))
    assert result.dispatch.query("unit == 'South'")["output_mw"].max() == 370


@pytest.mark.parametrize(("name", "count"), [("iberian_fleet", 6), ("nine_units", 2)])
def test_the_reference_studies_load(real, name, count):
    study = load_study(real / "cases" / f"{name}.toml")
    assert [len(run.days) for run in study.runs] == [181] * count

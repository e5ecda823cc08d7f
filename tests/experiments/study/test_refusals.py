"""A bad study gets one line that names the file and the cause, before any solving."""

import pytest
from studies import edit, table_by_hour, write_study

from gencosim import GencosimError
from gencosim.experiments import load_study

END = "initial_h = 5"
ON = 'type = "mine.py:On"'
PRICES = 'day_ahead = "prices.csv"'
HISTORY = 'method = "history"\ncount = 3'
FAULTS = [
    ("[backtest]", "[backtests]", 'unknown key "backtests"; did you mean "backtest"?'),
    ("start =", "begin =", 'backtest: unknown key "begin"'),
    ("start = 2024-01-11", "", "backtest: start is missing"),
    ("start = 2024-01-11", "start = 20240111", "start must be a date written as YYYY-MM-DD"),
    ("start = 2024-01-11", "start = 11/01/2024", "line 2 (start = 11/01/2024): write dates as"),
    ("start = 2024-01-11", "start = 0024-01-11", "must be in the years 1998 to"),
    ("start = 2024-01-11", "start = 2024-01-17", "start (2024-01-17) is after end (2024-01-16)"),
    ("start = 2024-01-11", "start = 2024-01-03", "too little history: the scenarios need 3 days"),
    ("end = 2024-01-16", "end = 2024-02-16", "cover 2024-01-01 to 2024-01-20"),
    ("[backtest]", "[backtest]\nseed = -1", "seed must be a whole number"),
    ("min_mw = 10", "min_mw = 400", 'thermal "U": min_mw (400) is above max_mw (100)'),
    ("min_mw = 10", 'min_mw = "10"', "thermal \"U\": min_mw must be a number, not '10'"),
    ("min_mw = 10", "min_mw = 10,5", "write numbers with a decimal point"),
    ("min_mw = 10", "minimum_mw = 10", 'unknown key "minimum_mw"; did you mean "min_mw"?'),
    ('name = "U"', "", "thermal #1: name is missing"),
    ('name = "U"', "name = \u201cU\u201d", "use straight quotes"),
    ('name = "U"', "name = U", "put text in quotes"),
    ("[[thermal]]", "[thermal]", "each written [[thermal]]"),
    (END, END + '\n[[thermal]]\nname = "U"\nmin_mw = 1\nmax_mw = 2', '2 units are named "U"'),
    (END, END + '\n[[futures]]\nname = "F"\nmw = 1\nprice = 1\nunits = ["V"]', 'unknown unit "V"'),
    (END, END + '\nzone = "FR"', 'there are no prices for zone "FR"'),
    (END, END + '\nfuel = "gas"\nheat_rate = 2', 'no price or series is named "gas"'),
    (END, END + "\n[limits]\nso2_per_day = 1", 'did you mean "so2_kg_per_day"?'),
    (END, END + "\n[strategies.on]", "this name is given twice"),
    (END, END + "\n[sweep]\nseeds = [1, 1]", "seeds must be a list of different whole numbers"),
    (END, END + "\n[sweep]\nperiods = [{ start = 2024-01-11 }]", "periods #1: end is missing"),
    (END, END + '\n[series.a]\npath = "prices.csv"\nexchange_rate = "a"', "its own exchange_rate"),
    (END, END + '\n[series.a]\nfile = "prices.csv"', 'series "a": unknown key "file"'),
    (PRICES, "", "market: day_ahead is missing"),
    (PRICES, "day_ahead = 5", "day_ahead: path must be a path in quotes, not 5"),
    (PRICES, 'day_ahead = "lost.csv"', "lost.csv: no such file or folder"),
    (PRICES, 'day_ahead = "OMIE"', 'did you mean "omie"?'),
    (PRICES, r'day_ahead = "data\prices.csv"', "write paths with /"),
    (PRICES, 'day_ahead = "gap.csv"', "have a gap in the backtest: 2024-01-13"),
    (PRICES, PRICES + '\nintraday = "synthetic"', 'follows day_ahead = "synthetic"'),
    (PRICES, PRICES + '\nreserve = "omie"', "OMIE does not publish these prices"),
    (PRICES, PRICES + '\nimbalance = "prices.csv"', 'there are no columns "imbalance_up"'),
    (PRICES, PRICES + '\nhourly = "no"', "hourly must be true or false"),
    (PRICES, PRICES + "\nhourly = True", "write true or false, in lower case"),
    (PRICES, PRICES + "\ntie_share = 2", "market: tie_share must be less than or equal to 1"),
    (PRICES, PRICES + '\ngap = "skip"', 'did you mean "gaps"?'),
    (PRICES, 'day_ahead = "synthetic"\ncolumn = "a"', "column is for files"),
    (HISTORY, 'method = "histroy"', 'unknown method "histroy"; did you mean "history"?'),
    (HISTORY, HISTORY + "\nreduce = 2", 'did you mean "reduce_to"?'),
    (HISTORY, 'reduction = "forward"', "reduction needs reduce_to"),
    (HISTORY, 'series = ["wind"]', 'scenarios: unknown series "wind"'),
    (HISTORY, 'method = "monte-carlo"\nforecast = "f"\nvariance = 1', '"f"'),
    (HISTORY, 'method = "file"', "scenarios: path is missing"),
    (ON, "", 'strategy "on": type is missing; choose from risk-neutral, '),
    (ON, 'type = "risk neutral"', 'did you mean "risk-neutral"?'),
    (ON, 'type = "mine.py"', "must name the class too"),
    (ON, 'type = "lost.py:On"', "lost.py: no such file"),
    (ON, 'type = "mine.py:Risin"', 'has no class "Risin"; did you mean "Rising"?'),
    (ON, 'type = "mine.py:Strategy"', "must define bid()"),
    (ON, ON + "\nmark_up = 1", 'strategy "on": unknown key "mark_up"; did you mean "markup"?'),
    (ON, ON + '\nmarkup = "high"', "markup must be a number, not 'high'"),
    (ON, ON + "\nsweep = { markup = 1 }", "markup must be a list of values"),
    (ON, ON + "\nsweep = { markup = [1, 1] }", '"on (markup=1)" comes twice'),
    (ON, ON + "\nmarkup = 1\nsweep = { markup = [2] }", "both set and swept"),
    ("[strategies.on]\n" + ON, "", "there is no strategy"),
    ("[strategies.on]", '[strategies."a\\nb"]', "cannot be a name"),
]


def refusal(path):
    with pytest.raises(GencosimError) as raised:
        load_study(path)
    message = str(raised.value)
    assert message.startswith(f"{path}: ") and "\n" not in message
    return message


@pytest.mark.parametrize(("old", "new", "cause"), FAULTS, ids=[cause for *_, cause in FAULTS])
def test_a_bad_study(tmp_path, old, new, cause):
    (tmp_path / "gap.csv").write_text(table_by_hour("price", str, [*range(1, 13), 14, 15, 16]))
    path = write_study(tmp_path)
    path.write_text(path.read_text().replace(old, new), encoding="utf-8")
    assert cause in refusal(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("import time", "import time time", "mine.py, line 3: invalid syntax"),
        (
            "import time",
            "import absent_module",
            "No module named 'absent_module' (mine.py, line 3)",
        ),
        ("import time", "raise SystemExit", "cannot be loaded: SystemExit"),
        ("= markup, fails_on", "= 1 / 0", "ZeroDivisionError: division by zero (mine.py, line"),
        ("class On(Strategy)", "class On", "must be a subclass of Strategy"),
        ("markup: float = 0.0", "markup", 'strategy "on": markup is missing'),
        ("keeps_state = False", "def validate(*_): {}[1]", 'strategy "on": KeyError: 1 (mine.py'),
    ],
)
def test_a_bad_strategy_file(tmp_path, old, new, cause):
    path = write_study(tmp_path)
    edit(tmp_path / "mine.py", old, new)
    assert cause in refusal(path)


def test_a_missing_study(tmp_path):
    assert refusal(tmp_path / "lost.toml").endswith("no such file")

"""What a sweep's variants and its tuning come to, in plain sentences."""

from collections.abc import Sequence

import pandas as pd

from gencosim.experiments.comparison import places
from gencosim.experiments.comparison.bootstrap import MIN_DAYS
from gencosim.experiments.comparison.words import eur, in_days, listed
from gencosim.results.result import Result

_MOST_LINES = 4
_MEASURES = {"profit": "profit", "cvar_95": "the worst 5 % of days"}


def variants(results: Sequence[Result], summary: pd.DataFrame) -> list[str]:
    """For each strategy, the variant that earned most, and the safest."""
    keys = places.variant_keys(results)
    if not keys:
        return []
    paragraphs = [
        f"The sweep varies {listed(keys, quote='')}. Strategies are ranked, tested and measured "
        "against hindsight only within a variant; gaps between variants are not tested."
    ]
    rivals = [result for result in results if result.days and not result.hindsight]
    lines = places.lines(rivals or [result for result in results if result.days], keys)
    for name, line in list(lines.items())[:_MOST_LINES]:
        words = {result.name: places.in_words(result, keys) for result in line}
        rows = summary.loc[list(words)]
        if len(rows[["first_day", "last_day"]].drop_duplicates()) > 1:
            paragraphs.append(f'The variants of "{name}" cover different days.')
            continue
        profit, cvar = rows["profit_per_day"], rows["cvar_95"]
        most, least, safest = map(str, (profit.idxmax(), profit.idxmin(), cvar.idxmax()))
        if profit[most] == profit[least]:
            text = f'"{name}" made {eur(profit[most])} a day in every variant.'
        else:
            text = (
                f'"{name}" did best with {words[most]}, at {eur(profit[most])} a day, and worst '
                f"with {words[least]}, at {eur(profit[least])}."
            )
        if rows["days"].min() >= MIN_DAYS and cvar.max() - cvar.min() >= 1:
            text += f" On the worst 5 % of days it did best with {words[safest]}"
            text += f": {eur(cvar[safest])} a day"
            text += f", against {eur(cvar[most])} with {words[most]}" * (safest != most) + "."
        paragraphs.append(text)
    return paragraphs + ["The tables hold the other strategies."] * (len(lines) > _MOST_LINES)


def choices(table: pd.DataFrame) -> list[str]:
    """For each tuned strategy, what was chosen and how it did afterwards."""
    paragraphs = []
    for name, rows in list(table.groupby("strategy", sort=False))[:_MOST_LINES]:
        first, days = rows.iloc[0], int(rows["test_days"].sum())
        among = f"among {first['settings']} settings by {_MEASURES[first['by']]}"
        if len(rows) == 1:
            when = f"{first['tune_first_day']} to {first['tune_last_day']}"
            text = f'"{name}" chose {among} on {when}, and took {first["setting"]}.'
        else:
            taken = listed(list(rows["setting"].unique()))
            text = f'"{name}" chose {len(rows)} times {among} on earlier days, and took {taken}.'
        own, average, best = (
            eur(rows[f"test_profit{whose}"].sum() / days)
            for whose in ("", "_of_average", "_of_best")
        )
        paragraphs.append(
            f"{text} On the {in_days(days)} of the test it made {own} a day. The average setting "
            f"made {average}, and the most profitable, known only afterwards, {best}."
        )
    return paragraphs

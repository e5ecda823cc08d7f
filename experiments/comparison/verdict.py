"""The comparison in plain sentences."""

from collections.abc import Sequence
from itertools import accumulate

import pandas as pd

from gencosim.experiments.comparison.bootstrap import MIN_DAYS
from gencosim.experiments.comparison.differences import NOISE, SAME, TOO_FEW, against
from gencosim.experiments.comparison.groups import Group
from gencosim.results.result import Result
from gencosim.units import POLLUTANTS

_LONGEST_LIST = 80
_MOST_GROUPS = 6
_MOSTLY = 0.8
_POLLUTANT_NAMES = dict(zip(POLLUTANTS, ("SO2", "NOx", "CO2"), strict=True))


def verdict(
    results: Sequence[Result], groups: Sequence[Group], summary: pd.DataFrame, pairs: pd.DataFrame
) -> list[str]:
    """Paragraphs: what the prices are, who earned most and how surely, then the caveats."""
    paragraphs = []
    if synthetic := [result.name for result in results if result.synthetic]:
        whose = "" if len(synthetic) == len(results) else f" of {_list(synthetic)}"
        paragraphs.append(f"The results{whose} are on synthetic prices, not on market data.")
    if len(groups) > 1:
        paragraphs.append(
            f"The results cover {len(groups)} different sets of days or prices. Each is compared "
            "only with those over the same days and prices."
        )
    for group in groups[:_MOST_GROUPS]:
        paragraphs.append(" ".join(_profit(group, summary, pairs)))
        # Among many groups, these would bury the rankings; the tables hold them all.
        if group is groups[0] and not any(len(other.results) > 1 for other in groups[1:]):
            paragraphs += [part(group, summary) for part in (_hindsight, _risk, _limits)]
    if len(groups) > _MOST_GROUPS:
        paragraphs.append("The tables hold the remaining results.")
    return list(filter(None, [*paragraphs, _caveats(results)]))


def _list(names: Sequence[str], quote: str = '"') -> str:
    shown = [f"{quote}{name}{quote}" for name in names]
    room = max(1, sum(length <= _LONGEST_LIST for length in accumulate(map(len, shown))))
    if len(shown) > room + 1:
        shown[room:] = [f"{len(shown) - room} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _eur(amount: float) -> str:
    return f"{round(amount):,} EUR" if abs(amount) >= 10 or not amount else f"{amount:.2f} EUR"


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count:,} days"


def _profit(group: Group, summary: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    when = f"Over {_days(group.days)} ({group.period})"
    if not group.ranked:
        first = group.results[0].name
        return [
            f'{when}, "{first}" made {_eur(summary["profit"][first])}. It saw each day\'s prices '
            "before it bid: it is a yardstick, and no strategy is set against it here."
        ]
    best, *rest = (result.name for result in group.ranked)
    total = summary["profit"][best]
    made = _eur(abs(total)) + f", or {_eur(abs(total) / group.days)} a day" * (group.days > 1)
    if not rest:
        verb = "earned" if total >= 0 else "lost"
        return [f'{when}, "{best}" {verb} {made}.', "No other strategy is compared with it."]

    gaps = against(pairs, best).loc[rest]
    named = {text: list(rows.index) for text, rows in gaps.groupby("conclusion", sort=False)}
    twins = named.get(SAME, [])
    lead = "earned the most" if total >= 0 else "lost the least"
    if len(twins) == len(rest):
        verb = "earned" if total >= 0 else "lost"
        return [f"{when}, {_list([best, *twins])} {verb} the same every day: {made}."]
    sentences = [f"{when}, {_list([best, *twins])} {lead}: {made}."]
    if twins:
        sentences.append("Their profits were the same every day.")
    second = next(name for name in rest if name not in twins)
    gap = gaps.to_dict("index")[second]
    interval = ""
    if gap["conclusion"] != TOO_FEW:
        interval = f" (95 % interval: {round(-gap['high']):,} to {round(-gap['low']):,})"
    sentences.append(
        f'That is {_eur(-gap["difference_per_day"])} a day better than "{second}"{interval}.'
    )
    if group.days < MIN_DAYS:
        needs = f"that takes at least {MIN_DAYS}"
        return [*sentences, f"These are too few days to tell a real lead from noise: {needs}."]
    if NOISE in named:
        sentences.append(f"The lead over {_list(named[NOISE])} is not distinguishable from noise.")
        sentences += _mostly_ahead(best, named[NOISE], pairs)
    if TOO_FEW in named:
        sentences.append(f"Profits differ from those of {_list(named[TOO_FEW])} on {TOO_FEW}.")
    if "lower" in named:
        beaten = named["lower"]
        whom = "every other strategy" if len(beaten) == len(rest) > 1 else _list(beaten)
        sentences.append(f"The lead over {whom} is larger than noise.")
    return sentences


def _mostly_ahead(best: str, undecided: Sequence[str], pairs: pd.DataFrame) -> list[str]:
    """A lead that holds nearly every day can still swing too much for an interval to bound it."""
    rows = pairs[(pairs["strategy"] == best) & pairs["against"].isin(undecided)]
    rows = rows[rows["days_ahead"] >= _MOSTLY * rows["days"]]
    if rows.empty:
        return []
    return [
        f'Still, "{best}" was ahead of {_list(list(rows["against"]))} on '
        f"{'at least ' * (len(rows) > 1)}{rows['days_ahead'].min():,} of those days; it is the "
        "size of that lead that varies too much."
    ]


def _hindsight(group: Group, summary: pd.DataFrame) -> str:
    if not group.ranked or not summary["yardstick"][best := group.ranked[0].name]:
        return ""
    loss = summary["loss_against_hindsight"][best] / group.days
    opening = f'"{summary["yardstick"][best]}" knew each day\'s prices before it bid. It is a '
    opening += "yardstick, not a rival: "
    if loss >= 0:
        return opening + f'"{best}" fell short of it by {_eur(loss)} a day.'
    return opening + (
        f'"{best}" passed it by {_eur(-loss)} a day, which can happen: it plans one day at a '
        "time, within the solver's precision and under any risk terms that it was given."
    )


def _risk(group: Group, summary: pd.DataFrame) -> str:
    if len(group.ranked) < 2 or group.days < MIN_DAYS:
        return ""
    cvar = summary["cvar_95"][[result.name for result in group.ranked]]
    best, safest = group.ranked[0].name, cvar.idxmax()
    if cvar[str(safest)] - cvar[best] < 1:
        return ""
    return (
        f'On the worst 5 % of days, "{safest}" did best: {_eur(cvar.max())} a day, against '
        f'{_eur(cvar[best])} for "{best}". That gap is not tested against noise.'
    )


def _limits(group: Group, summary: pd.DataFrame) -> str:
    limited = [result for result in group.ranked if result.limits]
    if not limited:
        return ""
    clean = [r for r in limited if not _days_over(r)]
    if len(clean) == len(limited):
        who = "Every strategy" if len(clean) == len(group.ranked) > 1 else ""
        return f"{who or _list([r.name for r in clean])} kept within the daily emission limits."
    best, sentences = group.ranked[0], []
    broken = [
        f"the {_POLLUTANT_NAMES[key]} limit on {_days(count)}"
        for key in best.limits
        if (count := best.breaches(key))
    ]
    if broken:
        sentences.append(f'"{best.name}" broke {_list(broken, quote="")}.')
    nearest = min(limited, key=_days_over)
    if clean:
        sentences.append(f"{_list([r.name for r in clean])} kept within the daily emission limits.")
    elif len(limited) > 1:
        sentences.append("No strategy kept within the daily emission limits every day.")
    if broken and nearest is not best:
        cost = summary["profit_per_day"][best.name] - summary["profit_per_day"][nearest.name]
        how = "did so" if clean else f"came nearest, with {_days(_days_over(nearest))} over,"
        sentences.append(f'"{nearest.name}" {how} for {_eur(cost)} a day less profit.')
    return " ".join(sentences)


def _days_over(result: Result) -> int:
    limits = result.limits.items()
    return sum(any(day.totals[key] > most + 1e-6 for key, most in limits) for day in result.days)


def _caveats(results: Sequence[Result]) -> str:
    sentences = []
    if empty := [result.name for result in results if not result.days]:
        sentences.append(f"{_list(empty)} finished no day.")
    counts = {result.name: sum(bool(day.flags) for day in result.days) for result in results}
    if flagged := [f'{count:,} for "{name}"' for name, count in counts.items() if count]:
        kinds = {flag.kind.replace("_", " ") for r in results for d in r.days for flag in d.flags}
        sentences.append(f"Flagged days ({', '.join(sorted(kinds))}): {_list(flagged, quote='')}.")
    if skipped := {date for result in results for date in result.skipped}:
        sentences.append(f"Skipped for lack of prices: {_days(len(skipped))}.")
    return " ".join(sentences)

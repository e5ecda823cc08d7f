"""The comparison in plain sentences."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from gencosim.experiments.comparison import places
from gencosim.experiments.comparison.bootstrap import MIN_DAYS
from gencosim.experiments.comparison.differences import NOISE, SAME, TOO_FEW, against
from gencosim.experiments.comparison.groups import Group, column
from gencosim.experiments.comparison.words import eur, in_days, listed
from gencosim.results.result import Result
from gencosim.units import POLLUTANTS

_MOST_GROUPS = 6
_MOSTLY = 0.8
_POLLUTANT_NAMES = dict(zip(POLLUTANTS, ("SO2", "NOx", "CO2"), strict=True))


def on_prices(results: Sequence[Result]) -> list[str]:
    """The paragraph that comes before all others, if any prices are synthetic."""
    synthetic = [result.name for result in results if result.synthetic]
    whose = f" of {listed(synthetic)}" if 0 < len(synthetic) < len(results) else ""
    return [f"The results{whose} are on synthetic prices, not on market data."] * bool(synthetic)


def verdict(
    results: Sequence[Result], groups: Sequence[Group], summary: pd.DataFrame, pairs: pd.DataFrame
) -> list[str]:
    """Paragraphs: who earned most and how surely, then the caveats."""
    paragraphs = []
    if (sets := max(Counter(group.variant for group in groups).values(), default=0)) > 1:
        paragraphs.append(
            f"The results cover {sets} different sets of days or prices. Each is compared "
            "only with those over the same days and prices."
        )
    # Of a variant with one strategy, all has been said.
    told = [group for group in groups if len(group.ranked) > 1 or not group.variant]
    for group in told[:_MOST_GROUPS]:
        paragraphs.append(_of_variant(group, " ".join(_profit(group, summary, pairs))))
        # Among many groups, these would bury the rankings; the tables hold them all.
        if group is groups[0] and not any(len(other.results) > 1 for other in groups[1:]):
            paragraphs.append(_hindsight(group, summary, results))
            paragraphs += [_risk(group, summary), _limits(group, summary)]
    if len(told) > _MOST_GROUPS:
        paragraphs.append("The tables hold the remaining results.")
    return list(filter(None, [*paragraphs, _caveats(results)]))


def _of_variant(group: Group, text: str) -> str:
    """The variant is named once, in front, and not again in every strategy's name."""
    if not (keys := places.variant(group.results[0])):
        return text
    for result in group.results:
        text = text.replace(f'"{result.name}"', f'"{places.name_without(result, keys)}"')
    return f"With {places.in_words(group.results[0], keys)}: {text}"


def _profit(group: Group, summary: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    when = f"Over {in_days(group.days)} ({group.period})"
    if not group.ranked:
        first = group.results[0].name
        return [
            f'{when}, "{first}" made {eur(summary["profit"][first])}. It saw each day\'s prices '
            "before it bid: it is a yardstick, and no strategy is set against it here."
        ]
    best, *rest = (result.name for result in group.ranked)
    total = summary["profit"][best]
    made = eur(abs(total)) + f", or {eur(abs(summary['profit_per_day'][best]))} a day" * (
        group.days > 1
    )
    if not rest:
        verb = "earned" if total >= 0 else "lost"
        return [f'{when}, "{best}" {verb} {made}.', "No other strategy is compared with it."]

    gaps = against(pairs, best).loc[rest]
    named = {text: list(rows.index) for text, rows in gaps.groupby("conclusion", sort=False)}
    twins = named.get(SAME, [])
    lead = "earned the most" if total >= 0 else "lost the least"
    if len(twins) == len(rest):
        verb = "earned" if total >= 0 else "lost"
        return [f"{when}, {listed([best, *twins])} {verb} the same every day: {made}."]
    sentences = [f"{when}, {listed([best, *twins])} {lead}: {made}."]
    if twins:
        sentences.append("Their profits were the same every day.")
    second = next(name for name in rest if name not in twins)
    gap = gaps.to_dict("index")[second]
    interval = ""
    if gap["conclusion"] != TOO_FEW:
        interval = f" (95 % interval: {round(-gap['high']):,} to {round(-gap['low']):,})"
    sentences.append(
        f'That is {eur(-gap["difference_per_day"])} a day better than "{second}"{interval}.'
    )
    if group.days < MIN_DAYS:
        needs = f"that takes at least {MIN_DAYS}"
        return [*sentences, f"These are too few days to tell a real lead from noise: {needs}."]
    if NOISE in named:
        sentences += _undecided(best, named[NOISE], pairs)
    if TOO_FEW in named:
        sentences.append(f"Profits differ from those of {listed(named[TOO_FEW])} on {TOO_FEW}.")
    if "lower" in named:
        beaten = named["lower"]
        whom = "every other strategy" if len(beaten) == len(rest) > 1 else listed(beaten)
        sentences.append(f"The lead over {whom} is larger than noise.")
    return sentences


def _undecided(best: str, rivals: Sequence[str], pairs: pd.DataFrame) -> list[str]:
    """A lead that holds on most days can still swing too much for an interval to bound it."""
    rows = pairs[(pairs["strategy"] == best) & pairs["against"].isin(rivals)]
    rows = rows[rows["days_ahead"] >= _MOSTLY * (rows["days_ahead"] + rows["days_behind"])]
    steady, sentences = list(rows["against"]), []
    if steady:
        least, most = ("at least ", "at most ") if len(steady) > 1 else ("", "")
        ahead, behind = rows["days_ahead"].min(), rows["days_behind"].max()
        sentences.append(
            f'"{best}" was ahead of {listed(steady)} on {least}{in_days(ahead)}, and behind on '
            f"{f'{most}{behind}' if behind else 'none'}. The size of that "
            "lead varies too much for this many days to prove it; a longer run may."
        )
    if rest := [name for name in rivals if name not in steady]:
        sentences.append(f"The lead over {listed(rest)} is {NOISE}.")
    return sentences


def _hindsight(group: Group, summary: pd.DataFrame, results: Sequence[Result]) -> str:
    if not group.ranked or not summary["yardstick"][best := group.ranked[0].name]:
        return ""
    loss = summary["loss_against_hindsight"][best] / group.days
    name = summary["yardstick"][best]
    opening = f'"{name}" knew each day\'s prices before it bid. It is a yardstick, not a rival: '
    if loss >= 0:
        return opening + f'"{best}" fell short of it by {eur(loss)} a day.'
    yardstick = next(result for result in results if result.name == name)
    return opening + f'"{best}" passed it by {eur(-loss)} a day, {_why_passed(yardstick)}.'


def _why_passed(yardstick: Result) -> str:
    plans_for = yardstick.plans_for or ()
    if "own_effect" not in plans_for and column(yardstick, "impact_cost").any():
        return (
            "because it bid as a price taker while its bids moved the price; set "
            "own_effect = true on it"
        )
    usual = "within the solver's precision and under any risk terms that it was given"
    if yardstick.plans_for is not None and "lookahead_h" not in plans_for:
        return f'which can happen: it plans one day at a time (try lookahead_h = "auto"), {usual}'
    estimate = "on an estimate of its own effect, " * ("own_effect" in plans_for)
    return f"which can happen: it plans {estimate}{usual}"


def _risk(group: Group, summary: pd.DataFrame) -> str:
    if len(group.ranked) < 2 or group.days < MIN_DAYS:
        return ""
    cvar = summary["cvar_95"][[result.name for result in group.ranked]]
    best, safest = group.ranked[0].name, cvar.idxmax()
    if cvar[str(safest)] - cvar[best] < 1:
        return ""
    return (
        f'On the worst 5 % of days, "{safest}" did best: {eur(cvar.max())} a day, against '
        f'{eur(cvar[best])} for "{best}". That gap is not tested against noise.'
    )


def _limits(group: Group, summary: pd.DataFrame) -> str:
    limited = [result for result in group.ranked if result.limits]
    if not limited:
        return ""
    clean = [r for r in limited if not _days_over(r)]
    if len(clean) == len(limited):
        who = "Every strategy" if len(clean) == len(group.ranked) > 1 else ""
        return f"{who or listed([r.name for r in clean])} kept within the daily emission limits."
    best, sentences = group.ranked[0], []
    broken = [
        f"the {_POLLUTANT_NAMES[key]} limit on {in_days(count)}"
        for key in best.limits
        if (count := best.breaches(key))
    ]
    if broken:
        sentences.append(f'"{best.name}" broke {listed(broken, quote="")}.')
    nearest = min(limited, key=_days_over)
    if clean:
        sentences.append(
            f"{listed([r.name for r in clean])} kept within the daily emission limits."
        )
    elif len(limited) > 1:
        sentences.append("No strategy kept within the daily emission limits every day.")
    if broken and nearest is not best:
        cost = summary["profit_per_day"][best.name] - summary["profit_per_day"][nearest.name]
        how = "did so" if clean else f"came nearest, with {in_days(_days_over(nearest))} over,"
        sentences.append(f'"{nearest.name}" {how} for {eur(cost)} a day less profit.')
    return " ".join(sentences)


def _days_over(result: Result) -> int:
    limits = result.limits.items()
    return sum(any(day.totals[key] > most + 1e-6 for key, most in limits) for day in result.days)


def _caveats(results: Sequence[Result]) -> str:
    sentences = []
    if empty := [result.name for result in results if not result.days]:
        sentences.append(f"{listed(empty)} finished no day.")
    counts = {result.name: sum(bool(day.flags) for day in result.days) for result in results}
    if flagged := [f'{count:,} for "{name}"' for name, count in counts.items() if count]:
        kinds = {flag.kind.replace("_", " ") for r in results for d in r.days for flag in d.flags}
        sentences.append(f"Flagged days ({', '.join(sorted(kinds))}): {listed(flagged, quote='')}.")
    if skipped := {date for result in results for date in result.skipped}:
        sentences.append(f"Skipped for lack of prices: {in_days(len(skipped))}.")
    return " ".join(sentences)

"""The report's HTML."""

from collections.abc import Mapping, Sequence
from importlib import metadata, resources

from jinja2 import Environment, StrictUndefined

from gencosim.experiments.comparison import Comparison
from gencosim.experiments.report import sections, tables
from gencosim.experiments.report.pictures import pictures


def _resource(name: str) -> str:
    return resources.files("gencosim.experiments.report").joinpath(name).read_text("utf-8")


def _version() -> str:
    try:
        return metadata.version("gencosim")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def render(
    comparison: Comparison, title: str, inputs: Mapping[str, str], notes: Sequence[str]
) -> str:
    results = list(comparison.results.values())
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(_resource("page.html")).render(
        css=_resource("style.css"),
        title=str(title),
        inputs={str(label): str(text) for label, text in inputs.items()},
        notes=list(dict.fromkeys([*map(str, notes), *comparison.notes])),
        synthetic=[result.name for result in results if result.synthetic],
        historical=any(not result.synthetic for result in results),
        sources=list(dict.fromkeys(result.source for result in results if result.source)),
        with_days=sum(bool(result.days) for result in results),
        groups=len(comparison.groups),
        verdict=comparison.verdict().splitlines(),
        tested=comparison.tested is not None,
        more=sections.of(comparison),
        pictures=pictures(comparison),
        ranking=tables.ranking(comparison),
        parts=tables.parts(comparison),
        pairs=tables.pairs(comparison),
        risk=tables.risk(comparison),
        emissions=tables.emissions(comparison),
        promises=tables.promises(comparison),
        monthly=tables.monthly(comparison),
        energy=tables.energy(comparison),
        forecast=tables.forecast(comparison),
        flags=tables.flags(comparison),
        version=_version(),
    )

"""The report's HTML."""

from collections.abc import Mapping, Sequence
from importlib import metadata, resources

from jinja2 import Environment, FunctionLoader, StrictUndefined

from gencosim.experiments.comparison import Comparison
from gencosim.experiments.report import own_volume, sections, tables
from gencosim.experiments.report.pictures import pictures


def _version() -> str:
    try:
        return metadata.version("gencosim")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def fill(package: str, template: str, /, **values: object) -> str:
    """A page from a template in `package`, which may extend the report's frame."""

    def source(name: str) -> str:
        home = package if name == template else "gencosim.experiments.report"
        return resources.files(home).joinpath(name).read_text("utf-8")

    environment = Environment(
        loader=FunctionLoader(source),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(values, template=template, version=_version())


def render(
    comparison: Comparison,
    title: str,
    inputs: Mapping[str, str],
    notes: Sequence[str],
    contracts: own_volume.Contracts | None,
) -> str:
    results = list(comparison.results.values())
    return fill(
        __package__,
        "page.html",
        price_taker=not any(map(own_volume.moves_price, results)),
        likely_error=own_volume.likely_error(comparison, contracts),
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
    )

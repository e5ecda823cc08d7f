"""Study files: a company, its markets and the strategies to compare, in TOML."""

from gencosim.experiments.study.load import load_study
from gencosim.experiments.study.runs import Study

__all__ = ["Study", "load_study"]

"""Studies: reading them, running them and comparing their strategies."""

from gencosim.experiments.study import Study, load_study

__all__ = ["Study", "load_study"]

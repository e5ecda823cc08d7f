"""Studies: reading them, running them and comparing their strategies."""

from gencosim.experiments.comparison import Comparison, Tune
from gencosim.experiments.direct import compare
from gencosim.experiments.runs.execute import run_study
from gencosim.experiments.runs.folder import load_run
from gencosim.experiments.study import Study, load_study

__all__ = ["Comparison", "Study", "Tune", "compare", "load_run", "load_study", "run_study"]

"""Solving a program through Pyomo, with any solver that it knows."""

from typing import Any

from gencosim.market.errors import InputError


def open_solver(name: str) -> Any:
    """Pyomo's solver of that name, or an error that says why it cannot be used."""
    import pyomo.environ as pyo

    if name not in pyo.SolverFactory or not pyo.SolverFactory(name).available(False):
        raise InputError(f"solver cannot be {name!r}: Pyomo does not find it")
    return pyo.SolverFactory(name)

"""The `gencosim` command."""

from gencosim.experiments.cli.app import main

__all__ = ["main"]

"""A comparison as one self-contained HTML page, and its figures as PNG files."""

from gencosim.experiments.report.files import write_figures, write_report

__all__ = ["write_figures", "write_report"]

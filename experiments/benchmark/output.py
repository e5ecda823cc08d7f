"""What the benchmark commands print: Markdown tables, and errors in one line."""

import sys
from collections.abc import Callable

from gencosim.market.errors import GencosimError


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*cells: str, labels: int = 1) -> None:
    """The columns after the first `labels` hold figures, and are set to the right."""
    print()
    print_row(*cells)
    print("|" + "---|" * labels + "--:|" * (len(cells) - labels))


def exit_status(command: Callable[[], None]) -> int:
    try:
        command()
    except GencosimError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0

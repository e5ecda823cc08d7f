"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

StudyFile = Annotated[
    Path, typer.Argument(metavar="STUDY", help="The study file.", show_default=False)
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=0,
        metavar="N",
        help="Worker processes: by default one a core. 0 runs in this process, for a debugger.",
        show_default=False,
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace any results that the folder holds.")
]


class Commands(TyperGroup):
    """Shows a flag without a value in the help, where newer versions of typer put `<bool>`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        commands: list[Any] = [self]
        for command in commands:
            commands += getattr(command, "commands", {}).values()
            for option in command.get_params(ctx):
                if getattr(option, "is_flag", False):
                    option.metavar = ""
        return super().parse_args(ctx, args)

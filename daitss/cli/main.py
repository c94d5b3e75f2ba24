"""The `daitss` command: gathers the commands, and turns errors into messages and exit statuses."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from daitss import __version__
from daitss.config.home import plain_path
from daitss.model import DaitssError, UsageError

from . import commands
from .output import complain

app = typer.Typer(
    help="DAITSS keeps libraries' packages intact and renderable, and hands them back on request.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(given: bool) -> None:
    if given:
        print(f"daitss {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    home: Annotated[Path, typer.Option(envvar="DAITSS_HOME", help="The archive's home.")] = Path("archive"),
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    context.obj = plain_path(home.expanduser())


def _modules_for(arguments: list[str]) -> list[str]:
    """Those of the command that is asked for; for help or a misspelling, all."""
    word = arguments[2:3] if arguments[:1] == ["--home"] else arguments[:1]
    return [module for module, names in commands.MODULES.items() if set(word) & set(names)] or [
        *commands.MODULES
    ]


def _outline(family: typer.Typer) -> typer.Typer:
    """Its names and summaries alone. Reading every command's options would be a fifth of `daitss --help`."""
    outline = typer.Typer()
    for command in family.registered_commands:
        name = command.name or typer.main.get_command_name(getattr(command.callback, "__name__", ""))
        outline.command(name, help=command.callback.__doc__)(lambda: None)
    for group in family.registered_groups:
        summary = typer.main.solve_typer_info_help(group)
        outline.add_typer(typer.Typer(), name=group.name, help=summary)
    return outline


def main() -> None:
    # Most of a short command is imports, and a fifth of those is spent looking for garbage among them.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not fail in an ASCII locale.
    for module in _modules_for(sys.argv[1:]):
        family = import_module(f"{commands.__name__}.{module}").app
        app.add_typer(_outline(family) if sys.argv[1:] == ["--help"] else family)
    try:
        app(prog_name="daitss")
    except DaitssError as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except Exception as error:
        if os.environ.get("DAITSS_DEBUG"):
            raise
        complain(f"{type(error).__name__}: {error}\nRun `daitss doctor`. DAITSS_DEBUG=1 shows the details.")
        sys.exit(1)

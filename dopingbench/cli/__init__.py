"""The command line. Each module in ``commands`` holds one ``command``.

Command modules import the heavy packages inside their functions, so that ``--help`` stays instant.
"""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from dopingbench.cli import commands
from dopingbench.cli.output import BAD_INPUT, BENCH_FAULT

_INTERRUPTED = 130
# A command that is missing here is listed last, under "Other commands".
_BY_TASK = {
    "Test a car": ("demo", "campaign", "check"),
    "Get data, and see what it hints at": ("doctor", "record", "inspect", "screen", "rde"),
    "Work a dynamometer": ("lab", "drive", "export", "sim"),
    "Take the loop's steps one by one": ("learn", "predict", "falsify"),
    "Use the theory elsewhere": ("monitor", "fairness"),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        placed = {name for names in _BY_TASK.values() for name in names}
        others = tuple(name for name in self.list_commands(ctx) if name not in placed)
        for task, names in (*_BY_TASK.items(), *([("Other commands", others)] if others else [])):
            found = ((name, self.get_command(ctx, name)) for name in names)
            with formatter.section(task):
                formatter.write_dl(
                    [(name.ljust(8), each.get_short_help_str(200)) for name, each in found if each]
                )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="dopingbench")
def _root() -> None:
    """Find software doping: a car that cleans its exhaust on the test cycle and not on drives close to it.

    \b
    Exit status: 0 nothing violated, 1 a measured or monitored violation,
                 2 bad input or usage, 3 void run or bench fault.
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no κ
    try:
        status = _root.main(arguments, prog_name="dopingbench", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = BAD_INPUT
    except click.Abort:
        status = _fail("Interrupted.", _INTERRUPTED)
    except Exception as error:
        if os.environ.get("DOPINGBENCH_DEBUG"):
            raise
        status = _fail(*_explain(error))
    sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    from cleanness import CleannessError
    from drive_data import BenchError, InputError

    if isinstance(error, click.ClickException):
        context = getattr(error, "ctx", None)
        return (
            f"{error.format_message()} See '{context.command_path if context else 'dopingbench'} --help'.",
            BAD_INPUT,
        )
    if isinstance(error, InputError | CleannessError):
        return str(error), BAD_INPUT
    if isinstance(error, BenchError):
        return str(error), BENCH_FAULT
    # Python's own status for a crash is 1, which a script would read as a violation.
    return f"Unexpected {error!r}. Set DOPINGBENCH_DEBUG=1 to see where, and report it.", BENCH_FAULT


def _fail(message: str, status: int) -> int:
    click.echo(f"Error: {' '.join(message.split())}", err=True)
    return status

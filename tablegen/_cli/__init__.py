"""The command line. Each command's module is imported only when that command is asked for."""

import codecs
import importlib
import io
import sys
import warnings
from typing import Any

import click

from tablegen._errors import ConvergenceError
from tablegen._version import __version__

# Each name is a module of this package that defines `command`.
COMMANDS = ("families", "build", "query", "show", "plot", "power", "test", "verify", "release")


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        """Run with streams that can print any name, whatever their encoding."""
        codecs.register_error("tablegen", _spell_out)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="tablegen")
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command, with warnings as notes and a user's mistake as one message."""
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_note
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has gone
        except (ValueError, OSError, ConvergenceError) as error:
            raise click.ClickException(str(error)) from error


def _spell_out(error: Any) -> tuple[str | bytes, int]:
    """A file name's undecodable bytes as they came, and any other letter as its escape."""
    try:
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return codecs.backslashreplace_errors(error)


def _show_note(message: Warning | str, *args: Any, **kwargs: Any) -> None:
    click.echo(f"Note: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="tablegen")
def main() -> None:
    """A generator of exact critical values for largest-root statistics and tests of interaction."""

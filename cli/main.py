"""The `shiftbank` command: its subcommands, and one message for each failure."""

import signal
import sys
from collections.abc import Sequence
from typing import Any

import click

from ..models.runtime.errors import InputError, ToolError, suggest
from . import console
from .commands import boards, build, doctor, explore, generate, new, synth, verify
from .commands import run as run_command

_COMMANDS = {
    "new": new.command,
    "generate": generate.command,
    "verify": verify.command,
    "run": run_command.command,
    "synth": synth.command,
    "build": build.command,
    "boards": boards.command,
    "doctor": doctor.command,
    "explore": explore.command,
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"There is no command {cmd_name!r}. {suggest(cmd_name, _COMMANDS)}")
        _COMMANDS[cmd_name].name = cmd_name
        return _COMMANDS[cmd_name]


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="shiftbank", message="shiftbank %(version)s")
def shiftbank() -> None:
    """Filters, integer transforms and filter banks as verified Verilog with no multiplier.

    \b
    Start with:  shiftbank new fir > lowpass.toml
                 shiftbank generate lowpass.toml -o lowpass

    Exit status: 0 done, 1 a check or a tool failed, 2 bad input.
    """


def run(arguments: Sequence[str]) -> int:
    """Carry out one command line and return its exit status."""
    try:
        with console.showing_progress():
            return shiftbank.main(list(arguments), "shiftbank", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f" See `{context.command_path} --help`." if context else ""
        message, status = error.format_message() + hint, 2
    except InputError as error:
        message, status = str(error), 2
    except ToolError as error:
        message, status = str(error), 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        message, status = f"{place}{error.strerror or error}. Check the path and the disk.", 1
    except (click.Abort, KeyboardInterrupt):
        message, status = "Interrupted.", 130
    console.fail(message, as_json="--json" in arguments)
    return status


def _interrupt(*_: Any) -> None:
    raise KeyboardInterrupt


def main() -> None:
    # A termination must unwind like Ctrl-C, so that tools are stopped and partial files removed.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _interrupt)
    sys.exit(run(sys.argv[1:]))


if __name__ == "__main__":
    main()

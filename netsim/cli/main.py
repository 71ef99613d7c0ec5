"""The entry point: finds the command, and turns every failure into a message and an exit status."""

import atexit
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click
from click.shell_completion import CompletionItem

from netsim.cli.console import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, say, say_error, show_warning
from netsim.cli.repeated_options import warn_of_repeated_options
from netsim.cli.streams import forgiving_outputs, occupy_closed_streams
from netsim.errors import NetsimError, NetsimWarning, did_you_mean
from netsim.files import guarding_inputs

# Each command's module in commands/, in the order of the help.
_COMMANDS = {
    "run": "run",
    "plot": "plot",
    "info": "info",
    "sens": "sens",
    "check": "check",
    "bench": "bench",
    "line": "line",
    "synth": "synth",
    "optimize": "optimize",
    "tune": "tune",
    "yield": "yield_",
    "fit": "fit",
    "draw": "draw",
}
# The garbage collector runs only after so many new objects, which trades some memory for time.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
# A shell sets this variable when it asks for the completions of a word.
_COMPLETION_VARIABLE = "_NETSIM_COMPLETE"


class _Commands(click.Group):
    """The group of commands. It imports only the one that runs, and takes `netsim FILE` as `netsim run FILE`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Return the commands' names, without importing any."""
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Import a command's module and return the command, or None if there is none of that name."""
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"netsim.cli.commands.{_COMMANDS[cmd_name]}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Parse the arguments, with `run` put first if they name no command, so that `netsim FILE` works.

        A word that is no file but is close to a command's name, such as "plto", is an error that suggests that command.
        """
        if args and args[0] not in (*_COMMANDS, "-h", "--help", "--version"):
            # click sets `resilient_parsing` while it completes a word for the shell, when nothing may fail.
            is_completing = ctx.resilient_parsing
            may_be_typo = args[0].isalpha() and not os.path.exists(args[0])
            if may_be_typo and not is_completing and (hint := did_you_mean(args[0], _COMMANDS)):
                raise NetsimError(f"{args[0]} is no command and no file{hint}")
            args = ["run", *args]
        return super().parse_args(ctx, args)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Find the command as click does, and warn of any of its options that is given several values."""
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:  # that is, unless click is only completing a word for the shell
            warn_of_repeated_options(command, arguments)
        return name, command, arguments

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        """Offer the commands that start with the `incomplete` word. If there are none, have the shell offer files."""
        return super().shell_complete(ctx, incomplete) or [CompletionItem(incomplete, type="file")]


def _print_version(context: click.Context, option: click.Parameter, is_asked: bool) -> None:
    """Print the version and exit, if --version is given. click calls this while it parses the options."""
    if is_asked and not context.resilient_parsing:  # parsing is resilient during the shell's tab completion
        from netsim.cli.version import version_text

        click.echo(version_text())
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version, and how the kernel is loaded.",
)
def _netsim() -> None:
    """Exact S-parameters of linear RF circuits, from netlists. `netsim FILE` sweeps one."""


def execute(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status.

    With no arguments given, click reads the process's own. Only then does it expand wildcards on Windows, whose
    shells leave that to the program.
    """
    # `forgiving_outputs` keeps a failed write to standard output from raising an error, so that the command still
    # writes its files. It leaves the reason for the failure in `stdout.loss`.
    # `guarding_inputs` keeps the command from writing over a file that it has read.
    with forgiving_outputs() as stdout, guarding_inputs():
        status = _status_of(arguments)
        if stdout.loss:
            say_error(NetsimError(f"results were lost, since standard output cannot be written: {stdout.loss}"))
            return max(status, BAD_INPUT)  # a higher status, such as that of Ctrl-C, is kept
    return status


def _status_of(arguments: Sequence[str] | None) -> int:
    """Run the command with netsim's way of showing warnings, print any expected error, and return the exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", NetsimWarning)  # shows each distinct warning once
        warnings.showwarning = show_warning
        try:
            # Outside its standalone mode, click returns the command's status and leaves the errors to this code.
            return int(_netsim.main(arguments, prog_name="netsim", standalone_mode=False) or 0)
        except NetsimError as error:
            say_error(error)
        except click.ClickException as error:
            error.show()
        except MemoryError:
            say("error: out of memory; try fewer points")
        except (click.Abort, KeyboardInterrupt) as error:
            # click turns any EOFError into Abort, as if it were Ctrl-D at a prompt. netsim has no prompts, so that
            # error is a real fault, and is raised again.
            if isinstance(error.__cause__, EOFError):
                raise error.__cause__ from None
            say("interrupted")
            return INTERRUPTED
    return BAD_INPUT


def main() -> NoReturn:
    """Run the `netsim` program and exit.

    Unlike `execute`, this sets up the whole process: its standard streams and its garbage collector. An unexpected
    exception is reported in one line, as an internal error.
    """
    if os.environ.get(_COMPLETION_VARIABLE):
        # The shell is asking for tab completions. click writes them as bytes, and exits. It is called directly, since
        # `execute` replaces standard output with a stream that takes only text.
        _netsim.main(prog_name="netsim", complete_var=_COMPLETION_VARIABLE)
    occupy_closed_streams()  # a closed stdin, stdout or stderr gets the null device, so that no file takes its number
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a character that the encoding lacks becomes "?"
    # Imports and netlists make many objects that live until the end, so garbage collection would mostly waste time.
    # It is made rare, and `gc.freeze` makes Python skip those objects in its last collection at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        sys.exit(execute())
    except Exception as error:
        with forgiving_outputs():  # standard error may be closed or full, which must not raise a second error
            say(f"internal error, which is netsim's fault: {error!r}")
        sys.exit(INTERNAL_ERROR)

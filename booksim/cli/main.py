"""The `booksim` command: its subcommands, and how errors become exit statuses."""

import functools
import gc
import io
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from booksim import __version__
from booksim.activity import interrupted
from booksim.cli import create, examine, fit, heartbeat, history, interrupts, listings, log, papers, simulate
from booksim.cli.output import say
from booksim.errors import BooksimError, InputError
from booksim.memory import owns_the_process

SUCCESS = 0
FAILURE = 1
BAD_INPUT = 2
"""The exit statuses. Typer gives a usage error the same one as bad input."""

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    simulate.compare,
    simulate.run,
    simulate.whatif,
    simulate.sweep,
    log.log,
    log.report,
    history.history,
    fit.fit,
    papers.reproduce,
    examine.plan,
    examine.check,
    create.init,
    create.generate,
    listings.scenarios,
    listings.controllers,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"booksim {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A booking simulator for airline revenue management. Try: booksim compare parallel-flights"""


def _warn(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


def execute(arguments: list[str]) -> int:
    """Run a command and return its exit status. With BOOKSIM_TRACEBACK set, errors are raised instead."""
    try:
        return _invoke(arguments)
    except BrokenPipeError:  # the reader has had enough; Python's last flush must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SUCCESS
    except (Exception, KeyboardInterrupt) as error:
        if _is_usage_error(error):
            return _report_usage(error)
        if os.environ.get("BOOKSIM_TRACEBACK"):
            raise
        return _report_failure(error)


@functools.cache
def _command() -> Any:
    return typer.main.get_command(app)


def _invoke(arguments: list[str]) -> int:
    command = _command()
    with warnings.catch_warnings(), heartbeat.beating():
        warnings.showwarning = _warn
        try:
            _warn_of_repeats(command, arguments)
            with command.make_context("booksim", arguments) as context:
                command.invoke(context)
        except typer.Exit as stop:
            return stop.exit_code
        finally:
            sys.stdout.flush()
    return SUCCESS


def _warn_of_repeats(command: Any, arguments: list[str]) -> None:
    """A flag that takes one value keeps only the last of several."""
    subcommand = command.commands.get(arguments[0]) if arguments else None
    given = [argument.partition("=")[0] for argument in arguments]
    for option in subcommand.params if subcommand else ():
        takes_one_value = option.param_type_name == "option" and not (option.multiple or option.is_flag)
        if takes_one_value and sum(map(given.count, option.opts)) > 1:
            _warn(f"{option.opts[0]} is given more than once, and only the last holds.")


def _is_usage_error(error: BaseException) -> bool:
    """Typer does not export the class of these, so they are known by what they can do."""
    return hasattr(error, "exit_code") and hasattr(error, "show")


def _report_usage(error: Any) -> int:
    usage = io.StringIO()
    error.show(usage)
    say(usage.getvalue().rstrip())
    return int(error.exit_code)


def _report_failure(error: BaseException) -> int:
    if not interrupts.reported.is_set():
        notes = getattr(error, "__notes__", ())
        say("\n".join([_explain(error), *notes]))
    if interrupted.is_set():
        interrupts.reported.set()
        return FAILURE
    return BAD_INPUT if isinstance(error, InputError) else FAILURE


def _explain(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt) or interrupted.is_set():
        return interrupts.MESSAGE
    if isinstance(error, BooksimError | OSError):
        return f"Error: {error}"
    if isinstance(error, MemoryError):
        return "Error: out of memory. Try fewer workers or a smaller scenario."
    return f"Error: booksim failed with {type(error).__name__}: {error}. Set BOOKSIM_TRACEBACK=1 to see where."


def main() -> None:
    """The entry point."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # workers use the cores
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    owns_the_process.set()
    interrupts.watch()
    status = execute(sys.argv[1:])
    interrupts.reported.set()
    gc.freeze()  # or else Python would search all that is left for cycles, several times over, before it exits
    sys.exit(status)

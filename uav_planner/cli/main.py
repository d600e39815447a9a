"""Parses the command line, runs a subcommand, and turns errors into one line and an exit status."""

import argparse
import atexit
import gc
import io
import logging
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from uav_planner.cli import calibrate, plan, reproduce, sim
from uav_planner.model.errors import InputError, PlanError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="uav-planner", description="Least-energy drone routes that meet deadlines."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (plan, sim, reproduce, calibrate):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    # argparse takes a depot like -33.9,18.4 for an option, unless a space hides the sign.
    return parser.parse_args([re.sub(r"^(?=-[\d.]+, ?-?[\d.]+$)", " ", each) for each in arguments])


def _exit_if_interrupted(unraisable: Any) -> None:
    """Ctrl-C is otherwise lost if it comes while the compiler has called back into Python."""
    if unraisable.exc_type is KeyboardInterrupt:
        os._exit(128 + signal.SIGINT)
    sys.__unraisablehook__(unraisable)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        # numba makes a great many lasting objects. Searching them for cycles, while it loads and
        # again at exit, is a quarter of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        sys.unraisablehook = _exit_if_interrupted
    logging.basicConfig(format="note: %(message)s")
    warnings.formatwarning = lambda message, *_details, **_options: f"warning: {message}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        return int(options.run(options))
    except InputError as error:
        print(f"error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 2
    except PlanError as error:
        print(
            f"error: {error}; that is a fault of the solver, so please report it", file=sys.stderr
        )
        return 3
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE

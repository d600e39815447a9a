"""A researcher's own method: finding its function, and judging what that returns."""

import importlib
import importlib.util
import os
import reprlib
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from uav_planner.formats.files import located
from uav_planner.model import InputError, Plan, Problem
from uav_planner.solve import PlanError, check, solve_speeds


class OwnMethod(NamedTuple):
    """Only names, since a function from a file cannot be pickled. Each worker loads its own."""

    source: str  # a file or a module
    name: str

    def function(self) -> Callable[[Problem], Any]:
        function = getattr(_module(self.source), self.name, None)
        if not callable(function):
            raise InputError(f"{self.source} has no function {self.name!r}")
        return function

    def solve(self, problem: Problem) -> Plan:
        """A plan that has been checked. In an outage it leaves someone unserved."""
        function = self.function()
        begun = time.perf_counter()
        try:
            result = function(problem)
            if isinstance(result, Iterator | np.ndarray):
                result = list(result)
        except (Exception, SystemExit) as error:
            raise InputError(f"raised {_described(error, self.source)}") from None
        plan = _checked(problem, result) if isinstance(result, Plan) else _flown(problem, result)
        return replace(plan, solve_time=time.perf_counter() - begun)


def load_methods(texts: Sequence[str], taken: Sequence[str]) -> list[OwnMethod]:
    """Each text is FILE.py:FUNCTION or MODULE:FUNCTION. A method is named after its function."""
    methods: list[OwnMethod] = []
    for text in texts:
        source, _, name = text.rpartition(":")
        with located(f"--method {text}"):
            if not source or not name.isidentifier():
                raise InputError("must be FILE.py:FUNCTION or MODULE:FUNCTION")
            if name in (*taken, *(method.name for method in methods)):
                raise InputError(f"there is already a method {name!r}; give yours another name")
            if source.endswith(".py"):
                source = os.path.abspath(os.path.expanduser(source))
            methods.append(OwnMethod(source, name))
            methods[-1].function()
    return methods


@cache
def _module(source: str) -> ModuleType:
    is_file = source.endswith(".py")
    if is_file and not os.path.isfile(source):
        raise InputError(f"there is no file {source}")
    # A script may import its neighbours. They come last, so that none hides a package of ours.
    sys.path.append(os.path.dirname(source) if is_file else os.getcwd())
    try:
        return _run_file(Path(source)) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot be imported: {_described(error, source)}") from None


def _run_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"_own_method_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module  # dataclasses and pickle look for it there
    spec.loader.exec_module(module)
    return module


def _described(error: BaseException, source: str) -> str:
    """In place of a traceback: the error, and the last line of the researcher's that led to it."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if source in (frame.f_code.co_filename, frame.f_globals.get("__name__")):
            place = f" ({Path(frame.f_code.co_filename).name}, line {line})"
    return f"{type(error).__name__}: {error}".removesuffix(": ") + place


def _checked(problem: Problem, plan: Plan) -> Plan:
    try:
        check(problem, plan)
    except PlanError as error:
        raise InputError(str(error)) from None
    except Exception as error:  # the checker expects a plan's fields to be of the right kinds
        raise InputError(f"returned a malformed Plan: {type(error).__name__}: {error}") from None
    return plan


def _flown(problem: Problem, order: Any) -> Plan:
    if order is None:
        order = ()
    is_sequence = isinstance(order, Sequence) and not isinstance(order, str)
    if not is_sequence or not all(isinstance(name, str) for name in order):
        raise InputError(
            f"returned {reprlib.repr(order)}, not a list of ids such as ['2', '1'], a Plan or None"
        )
    with located(f"returned {reprlib.repr(order)}"):
        plan = solve_speeds(problem, list(order)) or solve_speeds(problem, ())
    assert plan is not None  # the way home is never refused
    return plan

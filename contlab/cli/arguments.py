"""The commands and their flags."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from contlab.support.errors import InputError, suggestion
from contlab.support.version import VERSION

_EPILOG = """\
examples:
  contlab coverage '0.24*M^4/(K^4 + M^4)' --set K=4e-5
  contlab verify --out results
  contlab run sir-information --vary a=1e-4:1 --set c=300
  contlab new study.toml
  contlab run study.toml --out results
  contlab run model.ode --vary beta=0:2
  contlab plot results --width two-column
  contlab simulate sir-information --duration 40000 --start I=1e-4 --out series

exit status: 0 done, 1 a claim failed, 2 bad input, 3 numerical failure, 130 interrupted"""
_SET = "a parameter's value, or the name of a parameter set"
_SUMMARIES = {
    "coverage": "say whether a coverage function can cause recurrent epidemics",
    "new": "write a commented study to start from",
    "run": "trace a study or a model",
    "simulate": "follow an orbit in time, or draw an orbit diagram",
    "verify": "check thresholds against the engines, and audit the papers",
    "derive": "work out R0 and the conditions for bifurcations as formulas",
    "sweep": "trace a diagram for every member of a sample",
    "plot": "draw the figures of a stored result again",
    "export": "write a model as a study, .ode file or PyDSTool script",
    "pydstool": "run a PyDSTool or PyCont script unchanged",
    "list": "list models, coverage functions, engines, studies and audits",
    "show": "show a model's equations, parameters and source",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


class _Version(argparse.Action):
    """Looks the version up only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"contlab {VERSION}")
        parser.exit()


def parse_arguments(arguments: Sequence[str] | None) -> argparse.Namespace:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    parser = _Parser(
        prog="contlab",
        description="Bifurcation diagrams with no tuning, checked against analytic thresholds.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in _SUMMARIES.items():
        # An abbreviation that works today would break when a flag is added.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in arguments:  # the flags of the others would only cost their imports
            _add_flags(name, command)

    options, unknown = parser.parse_known_args(arguments)
    if options.command == "coverage":  # each function may be followed by its own --set
        while unknown and not unknown[0].startswith("--"):
            options.functions.append(unknown.pop(0))
    if unknown:
        chosen = commands.choices.get(options.command, parser)
        flags = [flag for action in chosen._actions for flag in action.option_strings]
        hint = suggestion(unknown[0].partition("=")[0], flags) if unknown[0].startswith("-") else ""
        raise InputError(f"unexpected argument '{unknown[0]}'{hint}")
    if options.command is None:
        parser.print_help()
        parser.exit()
    options.arguments = arguments
    return options


def _add_flags(name: str, command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    if name == "run":
        _add_run(command)
    elif name == "simulate":
        _add_simulate(command)
    elif name == "derive":
        _add_target(command, "check the conditions against the diagram over this range")
        import_module("contlab.cli.derive").add_arguments(command)
    elif name == "verify":
        what = "files, or names of studies or audits; default: all"
        add("studies", nargs="*", metavar="STUDY", help=what)
    elif name == "show":
        add("name", metavar="NAME", help="a model, study, .ode file or coverage function")
    elif name != "list":
        import_module(f"contlab.cli.{name}").add_arguments(command)
    if name == "coverage":
        _repeated(command, "--set", "NAME=VALUE", _SET)
        instead = "instead of the model's own range"
        _repeated(command, "--vary", "NAME=LOW:HIGH", instead, type=_range)
    if name in ("coverage", "run", "simulate", "verify"):
        add("--out", metavar="DIR", help="write data, tables and figures there")
        add("--json", action="store_true", help="print JSON instead of tables")
    if name in ("run", "verify"):
        add("--prove", action="store_true", help="enclose each point in a proved interval")


def _add_run(run: argparse.ArgumentParser) -> None:
    _add_target(run, "a parameter's range; twice for two")
    _repeated(run, "--mark", "NAME=VALUE", "report every solution at this value of a parameter")
    run.add_argument("--cycles", action="store_true", help="follow periodic orbits too")
    run.add_argument("--max-period", metavar="TIME", help="the longest period to follow")
    run.add_argument(
        "--search",
        action=argparse.BooleanOptionalAction,
        help="search thoroughly for what is not connected to the start, or not at all",
    )
    run.add_argument(
        "--from",
        dest="simulation",
        metavar="DIR",
        help="start also from the simulation stored there",
    )
    run.add_argument("--engine", metavar="NAME", help="native (the default), pycont or a plugin")


def _add_simulate(simulate: argparse.ArgumentParser) -> None:
    add = simulate.add_argument
    add("--duration", metavar="TIME", required=True, help="how long to record; steps for a map")
    _add_target(simulate, "draw an orbit diagram over this range")
    _repeated(simulate, "--start", "STATE=VALUE", "a state's value at time zero")
    add("--transient", metavar="TIME", help="how long to wait first (0; with --vary, the duration)")
    add("--samples", metavar="N", type=int, help="evenly spaced times; with --vary, its values")
    add("--lyapunov", action="store_true", help="estimate the largest Lyapunov exponent")


def _add_target(command: argparse.ArgumentParser, vary: str) -> None:
    command.add_argument(
        "target", metavar="TARGET", help="a study or .ode file, a shipped study or a model"
    )
    _repeated(command, "--vary", "NAME=LOW:HIGH", vary, type=_range)
    _repeated(command, "--set", "NAME=VALUE", _SET)
    _repeated(command, "--define", "'F(X)=...'", "replace a function, or name a coverage function")


def _repeated(
    command: argparse.ArgumentParser, flag: str, metavar: str, help: str, **more: Any
) -> None:
    command.add_argument(flag, action="append", default=[], metavar=metavar, help=help, **more)


def _range(text: str) -> tuple[str, list[str] | None]:
    name, equals, ends = text.partition("=")
    if (equals and ends.count(":") != 1) or ":" in name:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=LOW:HIGH, such as a=1e-4:1")
    return name.strip(), ends.split(":") if equals else None

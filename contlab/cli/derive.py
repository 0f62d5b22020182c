"""`contlab derive`: a model's thresholds as formulas, and their check against its diagram."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from contlab.cli.common import assignments, exit_status, warn, with_model_flags
from contlab.support.errors import InputError

if TYPE_CHECKING:
    from contlab.epidemics.derivation.results import Derivation
    from contlab.formats.study.study import Study
    from contlab.results import Claim, Diagram


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--infected", metavar="E,I", help="the infected states; default: the model's, or inferred")
    terms = "the terms of a state's equation that are new infections"
    add("--new-infections", action="append", default=[], metavar="STATE=TERMS", help=terms)
    add("--time-limit", metavar="SECONDS", help="for the algebra (15)")
    add("--no-check", action="store_true", help="give the formulas without tracing a diagram")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON instead of text")
    form.add_argument("--latex", action="store_true", help="print the formulas alone, as LaTeX")


def derive(options: Namespace) -> int:
    from contlab.cli.progress import showing_progress
    from contlab.epidemics.derivation import derive as deriving
    from contlab.formats.targets import find_study
    from contlab.model.model import used_names
    from contlab.support.progress import announce

    study = with_model_flags(find_study(options.target), options)
    is_checked = bool(study.ranges) and not (options.no_check or options.latex)
    if is_checked:
        study.request()  # a bad range is refused before the algebra
    terms = dict(assignments("--new-infections", options.new_infections, "E=beta*S*I"))
    infected = None if options.infected is None else options.infected.replace(",", " ").split()
    if infected == []:
        raise InputError("--infected: name the states, as in --infected E,I")
    used = used_names(study.model)
    with showing_progress(), redirect_stdout(sys.stderr):
        announce("Deriving")
        derivation = deriving.derive(
            study.model,
            infected=infected,
            new_infections=terms or None,
            time_limit=deriving.TIME_LIMIT if options.time_limit is None else options.time_limit,
            vary={x.name: (x.low, x.high) for x in study.vary[:1] if x.name in used},
        )
        diagram, refusal = None, None
        if is_checked and derivation._basis.can_be_checked:
            try:
                diagram = _traced(study)
            except InputError as error:  # the formulas stand all the same
                refusal = error
        found = derivation.compare(diagram) if diagram else ()
        claims = tuple(replace(claim, study=study.name) for claim in found)
    if options.latex:
        print(derivation.latex(), end="")
    elif options.json:
        _print_json(derivation, diagram, claims)
        warn(diagram.warnings if diagram else ())
    else:
        _show(study, derivation, diagram, claims, is_checked and not refusal)
    if refusal:
        raise InputError(f"the formulas could not be checked against a diagram: {refusal}")
    return exit_status(claims, diagram is None or diagram.complete)


def _traced(study: "Study") -> "Diagram":
    """The conditions speak of all equilibria along one parameter, and of nothing else."""
    from contlab.model import registry

    request = study.request()
    plain = replace(
        request, vary=request.vary[:1], cycles=False, search=not request.forced, formulas=()
    )
    diagram: Diagram = registry.load("engines", study.engine)(plain)
    return diagram


def _print_json(
    derivation: "Derivation", diagram: "Diagram | None", claims: "tuple[Claim, ...]"
) -> None:
    from contlab.report.document import header, plain, to_json

    parts: dict[str, Any] = {k: v for k, v in plain(derivation).items() if not k.startswith("_")}
    parts["R0"] = parts["R0"] or {"name": "R0", "formula": None, "latex": None, "value": None}
    check = {
        "claims": plain(claims),
        "complete": diagram is None or diagram.complete,
        "warnings": list(diagram.warnings) if diagram else [],
    }
    print(to_json(header() | {"R0": parts["R0"]} | parts | check), end="")


def _show(
    study: "Study",
    derivation: "Derivation",
    diagram: "Diagram | None",
    claims: "tuple[Claim, ...]",
    is_checked: bool,
) -> None:
    from contlab.cli.screen import Screen
    from contlab.cli.tables import show_claims, show_warnings
    from contlab.epidemics.derivation.results import with_value
    from contlab.report.text import ranges

    screen = Screen()
    screen.say(study.title or study.model.title or study.name, "bold")
    for heading, items in derivation._sections:
        screen.heading(heading)
        for item in items:
            if isinstance(item, str):
                screen.say(item, indent=2)
            elif item.name:  # in columns, so that a long formula hangs beside its name
                screen.table(
                    (),
                    [(f"{item.name} =", with_value(item).partition("= ")[2])],
                    [len(item.name) + 1, 0],
                    indent=4,
                )
            else:
                screen.say(str(item), indent=4)
    if diagram is not None:
        screen.heading(f"Claims, for {ranges(diagram)}")
        show_claims(screen, claims, [diagram.engine])
        show_warnings(screen, diagram.warnings, [diagram])
    elif is_checked:
        screen.blank()
        screen.say("No condition was derived that a diagram could check, so none was traced.")
    elif not study.ranges:
        screen.blank()
        screen.say("Give --vary NAME=LOW:HIGH to check these conditions against a diagram.")

"""`contlab new`: a commented study to start from."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from contlab.support.errors import InputError

_STUDY = """\
# A contlab study. It runs as it is; replace the model with yours.
title = "SIR with vaccination at birth"

[model]
kind = "ode"                # or "map"
# period = 365              # of the forcing, if the equations contain the time t
# responses = ["p1"]        # the function of one argument that `contlab coverage` replaces

[model.equations]           # state = "right-hand side"; for a map, the next value
S = "mu*(1 - p) - incidence(S, I) - mu*S"
I = "incidence(S, I) - (mu + nu)*I"

[model.functions]           # functions and named expressions, in any order
"incidence(S, I)" = "beta*S*I"
beta = "R0*(mu + nu)"

[model.parameters]          # numbers, or constant expressions in quotes
mu = "1/(75*365)"
nu = "1/7"
R0 = 10
p = 0.5

[model.start]               # optional: a rough guess of an equilibrium
S = 0.1
I = 1e-4

[model.bounds]              # optional: branches stop at this box
S = [0, 1]
I = [0, 1]

[[vary]]                    # the parameter of the diagram
name = "p"
range = [0, 1]
# marks = [0.5]             # report every solution at these values

# [[vary]]                  # a second one: follow that diagram's points in both
# name = "R0"
# range = [2, 20]

[trace]
cycles = false              # true follows periodic orbits too
# search = true             # a thorough search for what is not connected to the start

[[claim]]                   # optional: a formula of yours, checked against the diagram
type = "BP"                 # BP: branch point, LP: fold, H: Hopf point
parameter = "p"
value = "1 - 1/R0"
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="study.toml", metavar="FILE", help="default: %(default)s"
    )


def new(options: Namespace) -> int:
    from contlab.report.text import command_line
    from contlab.support.lettering import printable

    path = Path(options.file)
    if path.is_dir():
        path /= "study.toml"
    elif path.suffix.lower() == ".ode":
        raise InputError(f"{path}: a study is a .toml file; `contlab export` writes .ode files")
    elif not path.suffix:
        path = path.with_suffix(".toml")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_STUDY)
    except FileExistsError:
        raise InputError(f"{path} exists and is left as it is; give another name") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    print(printable(f"Written to {path}. Next: {command_line(['contlab', 'run', str(path)])}"))
    return 0

"""Times the short search and the integrator, and prints those two tables of docs/speed.md.

    python tests/benchmarks/searching.py

The comparison with XPPAUT needs Debian's `xppaut`.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

from timing import Timer, clocked, interleave

import contlab
from contlab.engines.native import trace
from contlab.formats.targets import find_study

CASES = Path(__file__).parents[1] / "cases"
YEARS = 300
SEIR = contlab.Model(
    equations={
        "S": "mu - beta*S*I - mu*S",
        "E": "beta*S*I - (mu + sigma)*E",
        "I": "sigma*E - (mu + gamma)*I",
        "R": "gamma*I - mu*R",
    },
    functions={"beta": "1241*(1 + 0.25*cos(2*pi*t))"},
    parameters={"mu": 0.02, "sigma": 45.625, "gamma": 73},
    start={"S": 0.06, "E": 0.001, "I": 0.001, "R": 0.938},
    period=1,
)
SEIR_IN_LOGARITHMS = f"""par mu=0.02,sigma=45.625,gam=73
b=1241*(1+0.25*cos(2*pi*t))
s'=mu*exp(-s)-b*exp(i)-mu
e'=b*exp(s+i-e)-mu-sigma
i'=sigma*exp(e-i)-mu-gam
r'=gam*exp(i-r)-mu
init s=-2.8134107167600364,e=-6.907755278982137,i=-6.907755278982137,r=-0.0640053299759
@ meth=cvode,tol=1e-11,atol=1e-11,total={YEARS},dt=0.1,bound=1e9,maxstor=10000
done
"""


def medians(*works, seconds=1.0):
    for work in works:
        work()
    timers = [Timer(work) for work in works]
    interleave(timers, seconds)
    return [timer.summary()["ms"] for timer in timers]


def as_process(command, folder):
    def used():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return used() - before


def time_searches():
    added = {}
    for path in sorted(CASES.glob("*.toml")):
        request = find_study(path).request()
        if request.search is None:
            plain, short = medians(
                *(
                    partial(clocked, partial(trace, replace(request, search=x)))
                    for x in (False, None)
                ),
                seconds=0.1,
            )
            sort = "With cycles" if request.cycles or request.forced else "Equilibria"
            added.setdefault((sort, len(request.vary)), []).append((short - plain, path.stem))
    print("| Diagram | Parameters | Studies | Median added, ms | Most, ms |\n|---|---|---|---|---|")
    for (sort, count), costs in sorted(added.items()):
        costs.sort()
        median, (most, name) = costs[len(costs) // 2][0], costs[-1]
        print(f"| {sort} | {count} | {len(costs)} | {median:.0f} | {most:.0f} (`{name}`) |")


def time_simulations():
    from contlab.formats.file_formats import model_text

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "seir.ode").write_text(SEIR_IN_LOGARITHMS)
        Path(folder, "seir.toml").write_text(model_text("study", SEIR, ()))
        command = ["simulate", "seir.toml", "--duration", str(YEARS), "--samples", "3001", "--json"]
        works = {
            "`contlab.simulate`": partial(
                clocked, lambda: contlab.simulate(SEIR, YEARS, samples=3001)
            ),
            "`contlab simulate`, as a process": partial(
                as_process, [sys.executable, "-m", "contlab", *command], folder
            ),
        }
        if shutil.which("xppaut"):
            works["`xppaut -silent` with CVODE, as a process"] = partial(
                as_process, ["xppaut", "seir.ode", "-silent"], folder
            )
        print("| Simulation | ms |\n|---|---|")
        for name, time in zip(works, medians(*works.values(), seconds=2), strict=True):
            print(f"| {name} | {time:.0f} |")


if __name__ == "__main__":
    time_searches()
    print()
    time_simulations()

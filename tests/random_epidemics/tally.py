"""Judges the engine on random epidemic models, and lists the draws that are not plainly right.

python tests/random_epidemics/tally.py --draws 10000 --workers 2 --cache answers.pickle
python tests/random_epidemics/tally.py --show 421
"""

import argparse
import hashlib
import multiprocessing
import pickle
import time
from collections import Counter, deque
from multiprocessing.connection import wait
from pathlib import Path

import epidemic_judge
from epidemic_draws import draw
from epidemic_judge import RIGHT, Judgement, request_of, trace_and_judge
from epidemic_oracle import solve

from contlab.engines.native import trace
from contlab.support.errors import InputError

CRASHED = "crashed"
TIMED_OUT = "timed out"
VERDICTS = (
    RIGHT,
    epidemic_judge.RIGHT_WITH_WARNING,
    epidemic_judge.WRONG_BUT_SAID_SO,
    epidemic_judge.SILENTLY_WRONG,
    CRASHED,
    TIMED_OUT,
)


def oracle_version():
    """Changes with the code that makes the answers, so that a stale cache is not used."""
    parts = ("algebra", "draws", "family", "oracle")
    sources = (Path(__file__).with_name(f"epidemic_{part}.py").read_bytes() for part in parts)
    return hashlib.sha256(b"".join(sources)).hexdigest()


def read_cache(path):
    if path and path.exists():
        version, problems = pickle.loads(path.read_bytes())
        if version == oracle_version():
            return problems
    return {}


def serve(connection):
    """Answers each seed with its judgement, its problem and the seconds that each took."""
    trace(request_of(draw(0)))  # compiling the kernels does not count against a draw
    connection.send(None)
    while True:
        seed, problem = connection.recv()
        began = solved = time.perf_counter()
        try:
            if problem is None:
                epidemic = draw(seed)
                problem = epidemic, solve(epidemic)
            solved = time.perf_counter()
            judgement = trace_and_judge(*problem)
        except Exception as error:
            judgement = Judgement(CRASHED, f"{'' if problem else 'in the oracle: '}{error!r}")
        connection.send((judgement, problem, solved - began, time.perf_counter() - solved))


class Worker:
    """A process of its own, since a compiled loop cannot be stopped from within."""

    def __init__(self):
        self.connection, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()
        self.connection.recv()
        self.seed = self.began = None

    def begin(self, seed, problem):
        self.seed, self.began = seed, time.monotonic()
        self.connection.send((seed, problem))

    def outcome(self, time_limit):
        """What `serve` sends, or None if it is still at work."""
        if self.connection.poll():
            try:
                return self.connection.recv()
            except EOFError:
                judgement = Judgement(CRASHED, "the process died")
        elif time.monotonic() - self.began > time_limit:
            judgement = Judgement(TIMED_OUT, f"after {time_limit:g} s")
        else:
            return None
        self.stop()
        return judgement, None, 0, time.monotonic() - self.began

    def stop(self):
        self.process.kill()
        self.process.join()


def outcomes(seeds, problems, workers, time_limit):
    waiting, busy = deque(seeds), []

    def employ(worker=None):
        if waiting:
            worker = worker if worker and worker.process.is_alive() else Worker()
            seed = waiting.popleft()
            worker.begin(seed, problems.get(seed))
            busy.append(worker)
        elif worker:
            worker.stop()

    for _ in range(workers):
        employ()
    while busy:
        wait([worker.connection for worker in busy], timeout=1)
        for worker in list(busy):
            if outcome := worker.outcome(time_limit):
                yield worker.seed, *outcome
                busy.remove(worker)
                employ(worker)


def tally(seeds, workers, cache, time_limit):
    problems, counts = read_cache(cache), Counter()
    version = oracle_version()
    oracle_seconds = engine_seconds = 0
    try:
        for seed, judgement, problem, *seconds in outcomes(seeds, problems, workers, time_limit):
            counts[judgement.verdict] += 1
            oracle_seconds += seconds[0]
            engine_seconds += seconds[1]
            if problem:
                problems[seed] = problem
            if judgement.verdict != RIGHT:
                print(f"{seed}\t{judgement.verdict}\t{judgement.reason}", flush=True)
    finally:
        if cache:
            cache.write_bytes(pickle.dumps((version, problems)))
    print()
    for verdict in VERDICTS:
        print(f"{counts[verdict]:6d}  {verdict}")
    oracle, engine = (1000 * x / max(1, len(seeds)) for x in (oracle_seconds, engine_seconds))
    print(f"A draw took {oracle:.0f} ms to make and solve, and {engine:.0f} ms to trace and judge.")


def show(seed):
    """Prints a study file, with the findings as its comments."""
    epidemic = draw(seed)
    answer = solve(epidemic)
    print(f'title = "Random epidemic {seed}"\n\n{epidemic.study()}\n')
    print(f"# Start: {epidemic.start_kind}. {epidemic.beside}")
    print(f"# Exact endemic pieces, in I: {answer.pieces}; equilibria: {answer.equilibria}")
    for found in answer.points + answer.plane_points + answer.curve_ends:
        print(f"#   {found}")
    try:
        diagram = trace(request_of(epidemic))
    except InputError as error:
        print(f"# Refused: {error}")
        return
    print("# Traced:")
    for point in diagram.points:
        omega = f" omega {point.omega}" if point.omega else ""
        print(f"#   {point.type} {dict(point.parameters)} I {point.state['I']}{omega}", end=" ")
        print(point.meaning)
    for branch in diagram.branches:
        columns = {**branch.parameters, "I": branch.state["I"]}
        spans = ", ".join(f"{name} {x[0]:.9g} to {x[-1]:.9g}" for name, x in columns.items())
        print(f"#   {branch.kind}, {len(branch.stable)} rows, ends {branch.ends}: {spans}")
    for warning in diagram.warnings:
        print(f"#   warning: {warning}")
    judgement = epidemic_judge.judge(epidemic, answer, diagram)
    print(f"# Verdict: {judgement.verdict}. {judgement.reason}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--cache", type=Path, help="a file that keeps the oracle's answers")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for one draw")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one draw as a study file")
    options = parser.parse_args()
    if options.show is not None:
        show(options.show)
    else:
        seeds = range(options.first, options.first + options.draws)
        tally(seeds, options.workers, options.cache, options.time_limit)


if __name__ == "__main__":
    main()

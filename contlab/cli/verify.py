"""`contlab verify`: which studies and audits to run, and running them in turn."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from contlab.analytic.audit import Audit, audited
from contlab.cli.common import warn
from contlab.cli.drawing import FolderWriter
from contlab.cli.progress import showing_progress
from contlab.cli.screen import Screen
from contlab.cli.verdicts import show_outcome, show_tally
from contlab.formats.inputs import input_texts
from contlab.formats.study.overrides import lost_theory
from contlab.formats.study.reader import read_study
from contlab.formats.study.study import Study
from contlab.formats.targets import Target, find_study, shipped_studies
from contlab.model import registry
from contlab.report.document import to_json
from contlab.report.folder import as_folder, check_folder
from contlab.report.outcomes import Audited, Outcome, Verification
from contlab.report.page import PAGE, verification_page
from contlab.report.summary import (
    SUMMARY,
    folder_names,
    paper_of,
    save_summary,
    to_summary,
)
from contlab.results import Interrupted
from contlab.studies.interruption import keeping_diagram
from contlab.studies.tracing import run_study, verify_study
from contlab.support.errors import InputError, is_closed_pipe
from contlab.support.lettering import printable

Job = tuple[Study | Audited, Target]  # and the name or file that it came from


def verified(options: Namespace) -> list[Outcome]:
    out = None if options.out is None else as_folder(options.out)
    jobs = _named(options.studies) if options.studies else _shipped(drawn=out is not None)
    entries = [entry for entry, _ in jobs]
    studies = [entry for entry in entries if isinstance(entry, Study)]
    for study in studies:
        study.request()
    inputs = [input_texts(target) for entry, target in jobs if isinstance(entry, Study)]
    folders = folder_names(studies)
    if out is not None:
        _check(out, studies, folders)
    done: list[Outcome] = []
    try:
        _run_in_turn(entries, folders, options, done)
    except KeyboardInterrupt:
        if done:
            if out is not None:
                save_summary(done, out)
            _conclude(done, options, interrupted=True)
        raise
    if out is not None:
        PAGE.write(out, verification_page(done, out, inputs, options.arguments))
    _conclude(done, options, interrupted=False)
    return done


def _run_in_turn(
    entries: Sequence[Study | Audited],
    folders: Sequence[str],
    options: Namespace,
    done: list[Outcome],
) -> None:
    out = None if options.out is None else as_folder(options.out)
    screen, unused, paper = Screen(), iter(folders), ""
    with FolderWriter(len(folders) if out else 0) as writer:
        for entry in entries:
            place, stopped = f"[{len(done) + 1}/{len(entries)}]", False
            # On a terminal, the tables and the line that is rewritten show the progress.
            if options.json or not sys.stdout.isatty():
                print(f"{place} {printable(entry.name)}", file=sys.stderr, flush=True)
            with showing_progress(f"{place} "), redirect_stdout(sys.stderr):
                try:
                    if isinstance(entry, Study):
                        outcome = _verified(replace(entry, prove=entry.prove or options.prove))
                    else:
                        outcome = _audited(entry, options.prove)
                except Interrupted as stop:
                    assert isinstance(entry, Study)
                    outcome, stopped = Verification(entry, (stop.diagram,), (), ()), True
                done.append(outcome)
                if out is not None:
                    if isinstance(outcome, Verification):
                        writer.save(outcome, out / next(unused))
                    save_summary(done, out)
                    PAGE.discard(out)  # that of the summary before
            if options.json:
                warn(outcome.warnings)
            else:
                previous, paper = paper, paper_of(entry, entries)
                show_outcome(screen, outcome, paper if paper != previous else "")
                sys.stdout.flush()
            if stopped:
                raise KeyboardInterrupt


def _conclude(done: Sequence[Outcome], options: Namespace, interrupted: bool) -> None:
    if options.json:
        print(to_json(to_summary(done) | ({"interrupted": True} if interrupted else {})), end="")
    else:
        show_tally(Screen(), done)


def _named(targets: Sequence[str]) -> list[Job]:
    audits = registry.names("audits")
    jobs: list[Job] = []
    for target in targets:
        if target in audits and not os.path.isfile(target):
            jobs.append((_loaded(target), target))
            continue
        study = find_study(target, audits)
        if not study.has_claims:
            cause = next(iter(lost_theory(study.model)), "its model has no analytic thresholds")
            raise InputError(f"{study.name}: nothing to verify: {cause}; add a [[claim]] table")
        jobs.append((study, target))
    return jobs


def _shipped(drawn: bool) -> list[Job]:
    """Paper by paper, its studies and then its audit. Some studies exist only to be drawn."""
    studies = [(read_study(path), path) for path in shipped_studies().values()]
    if not studies:
        raise InputError("no shipped study was found; reinstall contlab, or name a study file")
    jobs: list[Job] = [(study, path) for study, path in studies if drawn or study.has_claims]
    jobs += [(_loaded(name), name) for name in registry.names("audits")]
    entries = [entry for entry, _ in jobs]
    return sorted(jobs, key=lambda job: (not (paper := paper_of(job[0], entries)), paper))


def _loaded(name: str) -> Audited:
    try:
        audit = registry.load("audits", name)
    except InputError as error:
        return Audited(name, None, fault=str(error))
    if not isinstance(audit, Audit):
        return Audited(name, None, fault=f"the entry point '{name}' does not name an Audit")
    return Audited(name, audit)


def _check(out: Path, studies: Sequence[Study], folders: Sequence[str]) -> None:
    SUMMARY.check(out)
    PAGE.check(out)
    for study, name in zip(studies, folders, strict=True):
        check_folder(out / name, study.figure)


def _verified(study: Study) -> Outcome:
    with keeping_diagram(study):
        if study.has_claims:
            return verify_study(study)
        diagram = run_study(study)
    return Verification(study, (diagram,), (), (), series=diagram.series)


def _audited(entry: Audited, prove: bool) -> Outcome:
    if entry.audit is None:
        return entry
    try:
        return replace(entry, claims=audited(entry.name, entry.audit, prove))
    except Interrupted:  # the diagram is only a means of the audit
        raise KeyboardInterrupt from None
    # A plugin can raise anything, and the others are still wanted.
    except (Exception, SystemExit) as error:
        if is_closed_pipe(error):
            raise
        cause = f"{type(error).__name__}: {error}"
        return replace(entry, fault=f"the audit '{entry.name}' stopped: {cause}")

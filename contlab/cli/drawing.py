"""Writing result folders in a second process, while the first goes on tracing."""

import os
import shutil
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from contlab.cli.progress import showing_progress
from contlab.cli.worker import attach
from contlab.report.folder import save_result
from contlab.report.outcomes import Verification
from contlab.report.page import PAGE
from contlab.support.progress import announce

# For fewer, starting a process costs more than it saves.
MIN_FOLDERS_FOR_A_PROCESS = 6


class Drawer:
    """Every folder is written by the time its `with` block ends; after Ctrl-C, undrawn."""

    def __init__(self, folders: int) -> None:
        self._pending: list[tuple[Future[None], Verification, Path]] = []
        self._unwritten: dict[Path, Verification] = {}
        self._pool = None
        if folders >= MIN_FOLDERS_FOR_A_PROCESS and (os.cpu_count() or 1) > 1:
            # A fork would copy the locks of LAPACK's threads.
            self._pool = ProcessPoolExecutor(1, get_context("spawn"), attach)

    def __enter__(self) -> "Drawer":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._finish()
            elif issubclass(failure, KeyboardInterrupt):
                self._abandon()
        except KeyboardInterrupt:
            self._abandon()
            raise
        finally:
            if self._pool is not None:
                self._pool.shutdown(cancel_futures=True)

    def save(self, verification: Verification, folder: Path) -> None:
        self._unwritten[folder] = verification
        if self._pool is None or verification.diagrams[0].interrupted:
            self._save_here(verification, folder)
            return
        try:
            self._pending.append(
                (self._pool.submit(_save, verification, folder), verification, folder)
            )
        except (RuntimeError, OSError):  # the process died, or could not be started
            self._save_here(verification, folder)

    def _finish(self) -> None:
        with showing_progress():
            # From the far end, so that both processes draw what is left.
            for future, verification, folder in reversed(self._pending):
                announce(f"Drawing {verification.study.name}")
                # What failed there is done again here, where an error is reported as usual.
                if future.cancel() or future.exception() is not None:
                    self._save_here(verification, folder)

    def _save_here(self, verification: Verification, folder: Path) -> None:
        _save(verification, folder, draw=not verification.diagrams[0].interrupted)
        del self._unwritten[folder]

    def _abandon(self) -> None:
        for future, _, folder in self._pending:
            if future.done() and not future.cancelled() and future.exception() is None:
                self._unwritten.pop(folder, None)
        if self._pool is not None:
            # The pool has no public way to stop work that has begun.
            for process in [*self._pool._processes.values()]:
                process.kill()
                process.join()
        for folder, verification in self._unwritten.items():
            for staging in folder.glob(".contlab-*"):  # where the process was killed
                shutil.rmtree(staging, ignore_errors=True)
            _save(verification, folder, draw=False)


def _save(verification: Verification, folder: Path, draw: bool = True) -> None:
    save_result(verification.diagram, folder, verification.study.figure, draw)
    PAGE.discard(folder)  # that of an earlier `run`

"""Writing result folders in a second process, while the first goes on tracing."""

from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from contlab.cli.progress import showing_progress
from contlab.report.folder import save_result
from contlab.report.outcomes import Verification
from contlab.report.page import PAGE
from contlab.report.replacing import remove_staging
from contlab.support.progress import announce

if TYPE_CHECKING:
    from contlab.support.workers import Workers

# For fewer, starting a process costs more than it saves.
MIN_FOLDERS_FOR_A_PROCESS = 6


class FolderWriter:
    """Every folder is written by the time its `with` block ends; after Ctrl-C, undrawn."""

    def __init__(self, folders: int) -> None:
        self._unwritten: dict[Path, Verification] = {}
        self._futures: dict[Path, Future[None]] = {}
        self._workers: Workers | None = None
        if folders >= MIN_FOLDERS_FOR_A_PROCESS:
            from contlab.support import workers

            if workers.usable_cores() > 1:
                self._workers = workers.Workers(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._finish()
            elif issubclass(failure, KeyboardInterrupt):
                self._save_undrawn()
        except KeyboardInterrupt:
            self._save_undrawn()
            raise
        finally:
            # After an error, the folder under way is finished and the others stay as they were.
            for future in self._futures.values():
                future.cancel()
            wait([future for future in self._futures.values() if future.running()])
            if self._workers is not None:
                self._workers.close()

    def save(self, verification: Verification, folder: Path) -> None:
        self._unwritten[folder] = verification
        if self._workers is None or verification.diagrams[0].interrupted:
            self._save_here(folder)
        else:
            self._futures[folder] = self._workers.submit(_save, verification, folder)

    def _finish(self) -> None:
        with showing_progress():
            # From the far end, so that both processes draw what is left.
            for folder, future in reversed(self._futures.items()):
                announce(f"Drawing {self._unwritten[folder].study.name}")
                if self._workers is not None and not future.cancel():
                    with suppress(Exception):
                        self._workers.result(future)
                # What failed there is done again here, where an error is reported as usual.
                if not _has_succeeded(future):
                    remove_staging(folder)
                    self._save_here(folder)

    def _save_here(self, folder: Path) -> None:
        verification = self._unwritten[folder]
        _save(verification, folder, draw=not verification.diagrams[0].interrupted)
        del self._unwritten[folder]

    def _save_undrawn(self) -> None:
        if self._workers is not None:
            self._workers.close()
        for folder, verification in self._unwritten.items():
            if not (folder in self._futures and _has_succeeded(self._futures[folder])):
                _save(verification, folder, draw=False)
                remove_staging(folder)


def _has_succeeded(future: Future[None]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _save(verification: Verification, folder: Path, draw: bool = True) -> None:
    save_result(verification.diagram, folder, verification.study.figure, draw)
    PAGE.discard(folder)  # that of an earlier `run`

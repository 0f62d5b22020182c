"""The folder of compiled kernels, which processes, environments and machines may share."""

import hashlib
import importlib.machinery
import importlib.util
import os
import re
import sys
import time
from contextlib import suppress
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import numpy as np
import platformdirs

from contlab.jit.target import checks_bounds, processor

_CHECKSUM_LENGTH = hashlib.sha256().digest_size
_KEY_DIGITS = 16
_DAY = 24 * 3600  # seconds; an entry's time of last use is kept up to within this
# Only disuse shows that no other environment needs an entry. A mistake costs one compilation.
_UNUSED_FOR = 30 * _DAY
_OURS = re.compile(rf"[\w.]+-[0-9a-f]{{{_KEY_DIGITS}}}\.(kernels|rejected|[0-9a-f]+\.draft)")
_IMPORT = re.compile(rb"\nfrom ([\w.]+) import ")


def entry_for(package: str) -> Path:
    """The file of an imported package's code, named after all that the code depends on."""
    digest = hashlib.sha256(repr(_setting()).encode())
    for source in _sources(package):
        digest.update(source)
    root = os.environ.get("CONTLAB_CACHE") or platformdirs.user_cache_dir("contlab")
    return Path(root, f"{package}-{digest.hexdigest()[:_KEY_DIGITS]}.kernels")


def _setting() -> tuple[object, ...]:
    return (
        llvm.get_process_triple(),
        processor(),
        # Entries read Python's and NumPy's objects in place, so their layouts count.
        importlib.machinery.EXTENSION_SUFFIXES[0],  # holds the ABI tag, on Windows too
        sys.implementation.cache_tag,
        np.__version__.partition(".")[0],
        llvmlite.__version__,
        llvm.llvm_version_info,
        _numba_version(),  # libraries call each other by its convention
        checks_bounds(),
    )


def _numba_version() -> bytes:
    """The file that states it, since importing Numba or `importlib.metadata` is slow."""
    with suppress(OSError):
        if (spec := importlib.util.find_spec("numba")) and spec.origin:
            return Path(spec.origin).with_name("_version.py").read_bytes()
    return b""


def _sources(package: str) -> list[bytes]:
    """Those of the compiler, of the package, and of all that its kernels import from the same
    top package: the constants and kernels there are compiled in."""
    folder = Path(str(sys.modules[package].__file__)).parent
    top = package.partition(".")[0]
    root = folder.parents[package.count(".")]
    own = [path.read_bytes() for path in folder.glob("*.py")]
    texts = {*own, *(path.read_bytes() for path in Path(__file__).parent.glob("*.py"))}
    waiting = [text for text in own if b"contlab.jit" in text]
    seen = {"contlab.jit.language", "contlab.jit.library"}
    while waiting:
        for module in _imported(waiting.pop()) - seen:
            seen.add(module)
            if module.partition(".")[0] == top and (text := _source_of(module, root)):
                texts.add(text)
                waiting.append(text)
    return sorted(texts)


def _imported(source: bytes) -> set[str]:
    """The modules that its `from` lines name. Parsing would take longer than most studies."""
    return {name.decode() for name in _IMPORT.findall(b"\n" + source)}


def _source_of(module: str, root: Path) -> bytes:
    """For a package, that of all its modules, as any of them may be what is imported."""
    place = root.joinpath(*module.split("."))
    try:
        return place.with_suffix(".py").read_bytes()
    except OSError:
        return b"\n".join(path.read_bytes() for path in sorted(place.glob("*.py")))


def read(path: Path) -> bytes | None:
    """None if the file is missing or damaged; LLVM would crash on damaged code."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):  # the folder may be read-only, or another user's
        if time.time() - path.stat().st_mtime > _DAY:
            os.utime(path)
    checksum, code = content[:_CHECKSUM_LENGTH], content[_CHECKSUM_LENGTH:]
    return code if hashlib.sha256(code).digest() == checksum else None


def write(path: Path, code: bytes) -> None:
    """Store the code if that can be done, and remove the entries that have long been unused.

    The folder may be read-only, and Windows replaces no file that another process has open.
    """
    # Not from `tempfile`, whose files and folders only their owner can read.
    draft = path.with_suffix(f".{os.urandom(8).hex()}.draft")
    try:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    with suppress(OSError):
        _remove_unused(path.parent)


def _remove_unused(folder: Path) -> None:
    for path in folder.iterdir():
        with suppress(OSError):
            if _OURS.fullmatch(path.name) and time.time() - path.stat().st_mtime > _UNUSED_FOR:
                path.unlink()

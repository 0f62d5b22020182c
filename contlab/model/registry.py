"""Models, coverage functions, engines, audits and reviewers, found through entry points."""

from functools import cache
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from contlab.support.errors import InputError, suggestion
from contlab.support.hooks import hook

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Group = Literal["models", "coverage", "engines", "audits", "reviewers"]

_NOUNS = {
    "models": "model",
    "coverage": "coverage function",
    "engines": "engine",
    "audits": "audit",
    "reviewers": "reviewer",
}
# Only contlab's own entry points lead into these; reading each package's name would be slower.
_OWN_MODULES = ("contlab.", "contlab_models.")


class _Installed(NamedTuple):
    entries: list["EntryPoint"]
    faults: list[str]


def names(group: Group) -> list[str]:
    return sorted(_entries(group))


def by_precedence(group: Group) -> list[str]:
    """The names, with contlab's own first."""
    return sorted(names(group), key=lambda name: not _is_own(_entries(group)[name][0]))


@cache
def load(group: Group, name: str) -> Any:
    if (group, name) == ("engines", "native"):
        # No package can take this name, and reading them all takes longer than a diagram.
        return hook("native_engine")
    entries = _entries(group)
    if name not in entries:
        raise InputError(f"unknown {_NOUNS[group]} '{name}'{suggestion(name, names(group))}")
    entry, *rivals = entries[name]
    if rivals and not _is_own(entry):
        packages = " and ".join(map(_package, entries[name]))
        raise InputError(f"the {_NOUNS[group]} '{name}' is registered by {packages}; remove one")
    try:
        loaded = entry.load()
        if not _is_own(entry):
            loaded = hook("guarded")(group, name, loaded)
    except (Exception, SystemExit) as error:  # a plugin's import can raise anything
        raise InputError(
            f"the {_NOUNS[group]} '{name}' ({entry.value}) failed to load: {in_words(error)}"
        ) from error
    return loaded


def ignored() -> list[str]:
    """Why some of what is installed has no name here."""
    taken = (
        f"the {_NOUNS[group]} '{name}' of {_package(rival)} is ignored: contlab has that name"
        for group in _NOUNS
        for name, (entry, *rivals) in _entries(group).items()
        for rival in rivals
        if _is_own(entry)
    )
    return [*_installed().faults, *taken]


def in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _is_own(entry: "EntryPoint") -> bool:
    return entry.value.startswith(_OWN_MODULES)


def _package(entry: "EntryPoint") -> str:
    return entry.dist.name if entry.dist else entry.value


@cache
def _entries(group: str) -> dict[str, list["EntryPoint"]]:
    """All that claim each name, contlab's own first. A package on the path twice counts once."""
    found: dict[str, dict[str, EntryPoint]] = {}
    for entry in sorted(_installed().entries, key=lambda entry: not _is_own(entry)):
        if entry.group == f"contlab.{group}":
            found.setdefault(entry.name, {}).setdefault(entry.value, entry)
    return {name: [*entries.values()] for name, entries in found.items()}


@cache
def _installed() -> _Installed:
    from importlib.metadata import distributions

    installed = _Installed([], [])
    for package in distributions():
        try:
            installed.entries.extend(package.entry_points)
        except (TypeError, ValueError):
            installed.faults.append(f"the entry points of {package.name} cannot be read")
    return installed

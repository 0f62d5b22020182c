"""The import hook that runs the unmodified PyDSTool 0.91.0 on current Python, NumPy and SciPy.

Each PyDSTool module gets a private `__builtins__`, which the code it generates inherits. Nothing
is patched in any other module, and no stand-in enters `sys.modules`.
"""

import re
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType | None:
        if fullname != "PyDSTool.PyCont.Continuation":
            return super().get_code(fullname)
        # Its bare handlers would take Ctrl-C for a failed step, and go on.
        source = re.sub(rb"(?m)^(\s+except):", rb"\1 Exception:", self.get_data(self.path))
        return compile(source, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        from contlab.pydstool import compiled_parts, repairs, standins

        vars(module)["__builtins__"] = standins.BUILTINS
        search_path = list(sys.path)
        try:
            with warnings.catch_warnings():
                for dated in (SyntaxWarning, DeprecationWarning, PendingDeprecationWarning):
                    warnings.simplefilter("ignore", dated)
                super().exec_module(module)
        finally:
            sys.path[:] = search_path  # its optimizers append their own folder
        compiled_parts.withdraw_from(module)
        repairs.repair(module)


class _PyDSToolFinder:
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "PyDSTool" and not name.startswith("PyDSTool."):
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


def install() -> None:
    """Prepare for `import PyDSTool`, without importing it."""
    if not any(isinstance(finder, _PyDSToolFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _PyDSToolFinder())

"""import-linter holds the layers. Within one, no modules may import each other in a circle."""

import ast
import tomllib
from pathlib import Path

import contlab
from contlab.model.components import strong_components

ROOT = Path(contlab.__file__).parent


def test_there_is_no_circle_of_imports():
    files = {
        ".".join(["contlab", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(
            ".__init__"
        ): path
        for path in ROOT.rglob("*.py")
    }

    def imported(path):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module in files:
                for name in (f"{node.module}.{alias.name}" for alias in node.names):
                    yield name if name in files else node.module

    groups = strong_components({name: [*imported(path)] for name, path in files.items()})
    assert len(files) > 100
    assert [group for group in groups if len(group) > 1] == []


def test_the_wheel_holds_every_package():
    project = Path(__file__).parents[1]
    settings = tomllib.loads((project / "pyproject.toml").read_text("utf-8"))
    folders = {path.parent.relative_to(project) for path in (project / "contlab").rglob("*.py")}
    assert {".".join(folder.parts) for folder in folders} <= {
        *settings["tool"]["setuptools"]["packages"]
    }

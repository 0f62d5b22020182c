import os
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def python():
    """Runs a script in a new process, which alone can choose anew how kernels run."""

    def run(script, *arguments, folder=None, **variables):
        settings = ("CONTLAB_INTERPRET", "PYTHONWARNINGS")
        inherited = {name: value for name, value in os.environ.items() if name not in settings}
        given = {name: str(value) for name, value in variables.items()}
        return subprocess.run(
            [sys.executable, "-B", "-c", script, *map(str, arguments)],
            cwd=folder,
            env=inherited | given,
            capture_output=True,
            text=True,
        )

    return run

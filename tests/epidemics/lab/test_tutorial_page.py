"""The tutorial, run from top to bottom as a reader would."""

import re
import shlex
from pathlib import Path

from contlab.cli import main

PAGE = Path(__file__).parents[3] / "docs" / "tutorial.md"


def test_every_command_works_and_prints_what_the_page_quotes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed = ""
    blocks = re.findall(r"(.*?)```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    for prose, language, block in blocks:
        if language == "sh":
            program, *arguments = shlex.split(block)
            assert program == "contlab"
            assert main(arguments) == 0, block
            printed = " ".join(capsys.readouterr().out.split())
        elif language == "text":
            assert block.strip() in printed
        elif language == "python":
            exec(block, {})
            assert "unstable for memories" in capsys.readouterr().out
        else:
            Path(re.findall(r"as `(.+?)`", prose)[-1]).write_text(block, encoding="utf-8")
    assert Path("idea/coverage.png").read_bytes().startswith(b"\x89PNG")
    assert Path("idea/coverage.pdf").exists()
    assert Path("fitted/coverage.png").exists()
    assert list(Path("swept").glob("*.csv"))
    assert list(Path("swept").glob("*.png"))

import pytest

from contlab.cli.screen import Screen


@pytest.fixture(autouse=True)
def narrow_and_plain(monkeypatch):
    monkeypatch.setenv("COLUMNS", "36")
    monkeypatch.setenv("TERM", "xterm")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "NO_COLOR"):
        monkeypatch.delenv(name, raising=False)


def test_only_the_last_column_wraps_and_wide_letters_stay_aligned(capsys):
    rows = [("感染", "one two three four five six seven"), ("a\nb", ("[bold]x", "red"))]
    Screen().table(("Name", "Words"), rows)
    assert capsys.readouterr().out.splitlines() == [
        "  Name  Words",
        "  感染  one two three four five six",
        "        seven",
        "  a     [bold]x",
        "  b",
    ]


def test_a_long_word_is_never_cut(capsys):
    Screen().say(f"see {'9' * 50} there", indent=2)
    assert capsys.readouterr().out.split() == ["see", "9" * 50, "there"]


def test_a_terminal_gets_styles_around_the_text_alone(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    Screen().table((), [(("H", "bold"), "[red]1")])
    assert capsys.readouterr().out == "  \x1b[1mH\x1b[0m  [red]1\n"

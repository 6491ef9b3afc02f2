"""Each guide works as printed, in an empty folder. Run as a module, this redraws their pictures."""

import contextlib
import io
import math
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import pytest

from performability.cli.main import main

FOLDER = Path(__file__).parents[2] / "docs" / "guides"
GUIDES = sorted(FOLDER.glob("*.md"))

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n", re.S | re.M)
NUMBER = re.compile(r"(?<![\w.+])\d+(?:\.\d+)?(?:e-?\d+)?(?![\w+]|\.\d)")
# What the prose states as a target or a name, and so no command computes.
GIVEN = {"erasure-code": {"1e-11", "11"}, "safety-function": {"61508"}}


def follow(guide):
    """Saves the guide's files here and runs its commands. Gives their shown and real output."""
    parts = BLOCK.split(guide.read_text("utf-8"))
    for prose, language, text in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        if language == "console":
            for line, _, shown in (x.partition("\n") for x in re.split(r"(?m)^\$ ", text)[1:]):
                yield shown, run(shlex.split(line))
        elif language != "python":  # That is run as a doctest.
            name = re.findall(r"(?:Save this as|Add [^`]* to)\s+`([\w.]+)`", prose)[-1]
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(text)


def run(words):
    assert words[0] == "performability"
    output, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        status = main(words[1:-2] if ">" in words else words[1:])
    assert status == (2 if errors.getvalue() else 0), errors.getvalue()
    if ">" not in words:
        return output.getvalue() + errors.getvalue()
    Path(words[-1]).write_text(output.getvalue(), encoding="utf-8")
    return errors.getvalue()


def same_line(shown, printed):
    """Whether they differ only in their spaces, and in the last digits of long numbers."""
    return NUMBER.sub("#", shown).split() == NUMBER.sub("#", printed).split() and all(
        math.isclose(float(a), float(b), rel_tol=1e-8)
        for a, b in zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True)
    )


def matches(shown, printed):
    """Whether the lines are the same, where a line of three dots stands for any others."""
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(matches(shown[1:], printed[at:]) for at in range(len(printed) + 1))
    return bool(printed) and same_line(shown[0], printed[0]) and matches(shown[1:], printed[1:])


def unfounded(text):
    """The numbers of the prose that are no number of a block, rounded or as a percentage."""
    known = [float(x) for _, block in BLOCK.findall(text) for x in NUMBER.findall(block)]
    prose = re.sub(r"\]\(.*?\)", "", BLOCK.sub("", text))

    def is_rounded(word):
        digits = len(word.partition("e")[0].replace(".", "").lstrip("0"))
        return any(
            float(f"{x * scale:.{digits}g}") == float(word) for x in known for scale in (1, 100)
        )

    return {word for word in NUMBER.findall(prose) if not is_rounded(word)}


@pytest.mark.slow
@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_prints_and_draws_what_it_shows(guide, tmp_path, monkeypatch):
    if "--figure structure" in guide.read_text("utf-8") and not shutil.which("dot"):
        pytest.skip("Graphviz is absent")
    monkeypatch.chdir(tmp_path)
    for shown, printed in follow(guide):
        assert matches(shown.splitlines(), printed.splitlines()), printed
    pictures = re.findall(r"!\[.*?\]\((.*?)\)", guide.read_text("utf-8"))
    assert sorted(pictures) == sorted(path.name for path in tmp_path.glob("*.png")) != []


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_the_numbers_of_the_prose_are_in_the_output(guide):
    assert unfounded(guide.read_text("utf-8")) <= GIVEN.get(guide.stem, set())


def test_a_wrong_number_is_seen():
    assert unfounded("It is 6.6 %, or 0.07, not 6.5.\n```console\n0.0657\n```\n") == {"6.5"}
    assert matches(["...", "a 0.25", "..."], ["b", "a   0.25"])
    assert not matches(["...", "a 0.25", "..."], ["b", "a 0.26"])
    assert not matches(["a"], ["a", "b"])


if __name__ == "__main__":
    for each in GUIDES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            list(follow(each))
            for picture in Path().glob("*.png"):
                shutil.copy(picture, FOLDER)

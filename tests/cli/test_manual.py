"""The manual's model files and commands run as they are printed."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))  # `test_guides` runs their commands.


def blocks(language, holding):
    return [
        pytest.param(text, id=f"{page.stem}-{at}")
        for page in PAGES
        for at, text in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
        )
        if re.search(holding, text, re.MULTILINE)
    ]


@pytest.mark.parametrize("text", blocks("toml", "^format = 1"))
def test_a_model_file(command, text):
    Path("shown.toml").write_text(text, encoding="utf-8")
    assert 0 < command("run shown.toml --format json").json["nines"] < 20
    assert command("check shown.toml --format json").json["agrees"]
    if "[sweep]" in text:
        assert command("sweep shown.toml --out out --format json").json["rows"] > 1


@pytest.mark.parametrize("text", blocks("csv", "^Name,Count"))
def test_a_table_of_components(command, text):
    Path("parts.csv").write_text(text, encoding="utf-8")
    model = 'format = 1\nkind = "blocks"\ncomponents = "parts.csv"\n'
    Path("m.toml").write_text(model + 'groups.all = { needs = 5, parts = ["disk", "psu"] }')
    assert len(command("run m.toml --format json").json["importance"]) == 6


@pytest.mark.parametrize("text", blocks("sh", "^performability "))
@pytest.mark.slow
def test_commands(command, text):
    for line in re.findall("^performability (.*)", text, re.MULTILINE):
        words = shlex.split(line, comments=True)
        done = command("", *(words[:-2] if ">" in words else words))
        assert (done.status, done.err) == (0, "")
        if ">" in words:
            Path(words[-1]).write_text(done.out, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES + GUIDES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


@pytest.mark.parametrize("text", blocks("python", "^# test_storage.py"))
@pytest.mark.slow
def test_pinning_a_model(command, text):
    Path("code.toml").write_text(command("example erasure").out)
    Path("test_storage.py").write_text(text)
    line = [sys.executable, "-m", "pytest", "test_storage.py", "--benchmark-max-time=0.01"]
    assert subprocess.run(line, capture_output=True, check=False).returncode == 0
    Path("code.toml").write_text(Path("code.toml").read_text().replace("0.00405", "0.00406"))
    assert subprocess.run(line, capture_output=True, check=False).returncode == 1

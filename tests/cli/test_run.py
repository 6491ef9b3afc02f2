import csv
import io
import json
import math
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import performability as pf
from performability.modelfiles.bundled import EXAMPLES
from tests.helpers import assert_close
from tests.modelfiles.files import FIXTURES, PUMPS

MODELS = sorted(path.name for path in FIXTURES.glob("*.toml"))
HOSTILE = ["=1+1", "[bold red]x[/]", "$a_{$", "\x1b[2Jgone", "_é"]


@pytest.mark.slow
def test_the_installed_command_and_the_module():
    script = Path(sysconfig.get_path("scripts"), "performability")
    for start in ([script], [sys.executable, "-m", "performability"]):
        done = subprocess.run([*start, "--version"], capture_output=True, text=True, check=True)
        assert done.stdout == f"performability {pf.__version__}\n"
        failed = subprocess.run([*start, "run", "no.toml"], capture_output=True, check=False)
        assert (failed.returncode, failed.stdout, failed.stderr.count(b"\n")) == (2, b"", 1)


@pytest.mark.parametrize("name", ["", "example", "run", "sweep", "check"])
def test_help_shows_examples(command, name):
    done = command(f"{name} --help")
    assert done.status == 0
    assert f"examples:\n  performability {name}" in done.out


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_listed_and_agrees_with_the_reference(command, name):
    assert name in command("example").out.split()
    Path("saved.toml").write_text(command("example", name).out)
    checked = command("check saved.toml --format json").json
    assert all(x["agrees"] for x in (checked if isinstance(checked, list) else [checked]))


@pytest.mark.parametrize("name", MODELS)
def test_each_kind_in_each_format(command, name):
    model, report = pf.read_model(name), command("run --format json", name).json
    rows = list(csv.DictReader(io.StringIO(command("run --format csv", name).out)))
    cells = {row["name"]: row["value"] for row in rows if row["table"] == "result"}
    table = command("run", name)
    assert (table.status, table.err) == (0, "")
    for measure, value in model.solve().items():
        middle = value.cut(1)[0] if isinstance(value, pf.Fuzzy) else value
        assert report[measure] == middle == float(cells[measure])
        assert measure.replace("_", " ") in table.out.lower()
    assert command("check --format json", name).json["agrees"]


def test_the_report_of_a_system(command):
    report = command("run pumps.toml --format json --set", "pump.count = 3").json
    assert_close(report["nines"], 3)
    assert [row["component"] for row in report["importance"]] == ["pump 1", "pump 2", "pump 3"]
    assert_close([row["birnbaum"] for row in report["importance"]], [0.01] * 3)
    assert report["minimal_cuts"][0]["components"] == ["pump 1", "pump 2", "pump 3"]
    assert_close(report["curve"][4]["unreliability"], (1 - math.sqrt(0.9)) ** 3)
    assert report["units"] == {"mean_life": "hours", "time": "hours"}


def test_nodes_that_cannot_fail_are_in_no_table(command):
    report = command("run network.toml --format json").json
    assert {row["component"] for row in report["importance"]} == {*"abcde", "node u"}
    assert [row["components"] for row in report["minimal_cuts"]][:2] == [
        ["b", "node u"],
        ["e", "node u"],
    ]


def test_importance_in_models_with_many_states(command):
    report = command("run versions.toml --format json").json
    left = command("run versions.toml --format json --set A.reliability=1").json["unreliability"]
    criticalities = {row["component"]: row["criticality"] for row in report["importance"]}
    assert_close(criticalities["voter: version A"], 1 - left / report["unreliability"])
    report = command("run capacity.toml --format json").json
    left = command("run capacity.toml --format json --set hydro.failure_rate=0/h").json
    criticalities = {row["component"]: row["criticality"] for row in report["importance"]}
    assert set(criticalities) == {"gas (each of 2)", "hydro", "line"}
    assert_close(criticalities["hydro"], 1 - left["unreliability"] / report["unreliability"])


@pytest.mark.parametrize("q", [1e-2, 1e-3, 1e-6, 1e-15])
def test_a_probability_near_1_is_never_printed_as_1(command, q):
    for side, other in (("reliability", "unreliability"), ("unreliability", "reliability")):
        needs = 1 if side == "reliability" else 2
        out = command(f"run pumps.toml --set {other}={q} --set needs={needs}").out
        (shown,) = re.findall(rf"^  {side} +(.*)$", out, re.MULTILINE)
        rest = float(shown[4:]) if shown.startswith("1 - ") else 1 - float(shown)
        assert rest == pytest.approx(q * q, rel=1e-5, abs=0)


def test_json_has_null_for_what_is_not_finite(command):
    report = command("run pumps.toml --format json --set afr=0").json
    assert (report["unreliability"], report["nines"], report["mean_life"]) == (0, None, None)
    assert report["importance"][0]["criticality"] is None


def test_files_that_are_not_toml(command):
    Path("Links.CSV").write_text("source,target,reliability\nA,B,0.5\nB,A,0.999999999999\n")
    Path("ring.xml").write_text(
        '<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/>'
        '<edge source="a" target="b"/></graph></graphml>'
    )
    for line, expected in {
        "Links.CSV --terminals A B": 5e-13,
        "Links.CSV --terminals A B --reliability 90%": 0.01,
        "ring.gml --terminals Köln 1 --unreliability 1e-30": 2e-60,
        "ring.gml --terminals all --reliability 0.5": 0.5,
        "ring.xml --terminals a b --reliability 0.75": 0.25,
        "plant.xml": 0.001 + 0.999 * 0.02 * -math.expm1(-0.876),
        "plant.xml --time 2days --set events.valve=0": 0.02 * -math.expm1(-48e-4),
        "pump.tra --time 2 --failed down": -math.expm1(-2),
    }.items():
        assert_close(command(f"run {line} --format json").json["unreliability"], expected)
        assert command(f"check {line}").status == 0
    assert_close(command("run pump.tra --format json").json["probability_down"], 0.25)
    assert "0 (Köln - Bonn)" in command("run ring.gml --terminals all --reliability 0.5").out


def test_a_discrete_chain(command):
    Path("coin.tra").write_text("2 3\n0 0 0.5\n0 1 0.5\n1 1 1\n")
    assert "--kind" in command("run coin.tra").err
    report = command("run coin.tra --kind discrete --time 3 --failed 1 --format json").json
    assert (report["reliability"], report["mean_life"]) == (0.125, 2)
    assert [row["time"] for row in report["curve"]] == [0, 1, 2, 3]
    assert command("check coin.tra --kind discrete --time 3 --failed 1").status == 0


def test_several_files(command):
    text = Path("plant.xml").read_text()
    event = re.search(r"<define-basic-event name=\"spare.*", text)[0]
    Path("a.xml").write_text(text.replace(event, ""))
    Path("b.xml").write_text(f"<opsa-mef><model-data>{event}</model-data></opsa-mef>")
    tree, pumps = command("run a.xml pumps.toml b.xml --format json").json
    assert tree["unreliability"] == command("run plant.xml --format json").json["unreliability"]
    assert pumps["file"] == "pumps.toml"


def test_a_dense_network_gets_bounds(command):
    Path("k.csv").write_text(
        "source,target\n" + "".join(f"{i},{j}\n" for i in range(30) for j in range(i))
    )
    line = "run k.csv --terminals 0 29 --unreliability 0.01 --memory 50MB"
    refused = command(line)
    assert refused.status == 2
    assert "--bounds SETS" in refused.err
    assert "--memory" in refused.err
    assert_close(
        command(f"{line} --bounds 20 --format json").json["unreliability_bounds"][0], 2e-58
    )
    assert "at least" in command(f"{line} --bounds 20").out


def test_an_extra_past_its_limit_is_left_out_with_a_note(command, monkeypatch):
    def refuse(*arguments, **keywords):
        raise pf.LimitError("The diagram is too large. Try less.")

    monkeypatch.setattr(pf.System, "importance", refuse)
    report = command("run pumps.toml --format json").json
    assert "importance" not in report
    assert report["notes"] == ["Left out the importance. The diagram is too large."]


def test_check_fails_when_the_answers_differ(command, monkeypatch):
    right = pf.System.unreliability
    monkeypatch.setattr(pf.System, "unreliability", lambda *x, **y: right(*x, **y) * (1 + 1e-7))
    done = command("check network.toml")
    assert done.status == 1
    assert "DIFFER" in done.out


def test_names_stay_text(command):
    parts = ", ".join(map(json.dumps, HOSTILE))
    lines = [f"components.{json.dumps(name)}.reliability = 0.9" for name in HOSTILE]
    lines += ['format = 1\nkind = "blocks"\ntitle = "@$\\\\frac$"']
    Path("names.toml").write_text(
        "\n".join([*lines, f"groups.g = {{ needs = 2, parts = [{parts}] }}"])
    )
    table = command("run names.toml --plot names.svg")
    assert (table.status, table.err) == (0, "")
    assert all(name.replace("\x1b", "\\x1b") in table.out for name in HOSTILE)
    assert "<!-- $a_{$ -->" in Path("names.svg").read_text(encoding="utf-8")
    cells = [
        cell
        for row in csv.reader(io.StringIO(command("run names.toml --format csv").out))
        for cell in row
    ]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    assert {
        row["component"] for row in command("run names.toml --format json").json["importance"]
    } == set(HOSTILE)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rnu x", "did you mean run?"),
        ("run", "required: FILE"),
        ("run pumps.toml --formt json", "did you mean --format?"),
        ("example raids", "'raid'"),
        ("run raid", "performability example raid > raid.toml"),
        ("run missing.toml", "missing.toml: cannot be read"),
        ("run pump.lab", "must end in one of"),
        ("run pumps.toml --set count", "must be KEY=VALUE"),
        ("run pumps.toml --set cuont=3", "did you mean 'count'"),
        ("run pumps.toml --set afr=7", "pumps.toml, --set: components.pump.afr is 7"),
        ("run pumps.toml --terminals a b", "only for the file of a network"),
        ("run pumps.toml --memory lots", "--memory is 'lots'"),
        ("run pumps.toml --plot a.jpg", ".png or .svg or .pdf"),
        ("run pumps.toml --plot no/a.png", "does not exist"),
        ("run pumps.toml --figure curve", "need --plot"),
        ("run array.toml --plot a.png --figure bounds", "is for block diagrams"),
        ("run array.toml --plot a.png --figure importance", "no importance to draw"),
        ("run blocks.toml --bounds 5", "imperfect coverage"),
        ("run ring.gml", "needs --terminals"),
        ("run ring.gml --terminals all", "--reliability"),
        ("run ring.gml --terminals Koeln Bonn --reliability 0.9", "did you mean 'Köln'"),
        ("run ring.gml --terminals all --reliability 99", "is a % sign missing"),
        ("run pump.tra --failed up", "unknown label or state 'up'"),
        ("check blocks.toml --set psu.count=30", "at most 18 components"),
        ("sweep pumps.toml --out out", "no [sweep] table"),
        ("sweep blocks.toml --out out --set c=0.5", "an axis of the sweep"),
        ("sweep blocks.toml --out .", "."),
    ],
)
def test_a_mistake_is_one_message_and_status_2(command, line, message):
    before = set(Path().iterdir())
    done = command(line)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert done.err.startswith("performability: error: ")
    assert message in done.err
    assert set(Path().iterdir()) == before


def test_warnings_go_to_standard_error(command):
    Path("spare.toml").write_text(PUMPS.replace("[groups]", "fan = { afr = 0.1 }\n[groups]"))
    done = command("run spare.toml --format json")
    assert done.json["reliability"] == pytest.approx(0.99)
    assert done.err.startswith("performability: warning: spare.toml, line 8: components.fan")


def test_progress_is_shown_on_a_terminal(command, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    done = command("run pumps.toml --format json")
    assert "pumps: importance" in done.err
    assert done.json["kind"] == "blocks"


def test_a_certain_result_is_printed_as_1(command):
    Path("power.toml").write_text(command("example power").out)
    assert re.search("^  reliability +1$", command("run power.toml --set load=0").out, re.MULTILINE)
    assert len(command("run pumps.toml --set time=0h --format json").json["curve"]) == 1

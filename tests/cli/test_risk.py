"""Cuts, sequences and uncertainty from the command."""

import math
import re
from pathlib import Path

import pytest

import performability as pf
from tests.cli.test_outages import EVENT, TREE
from tests.formats.test_event_trees import FORMULAS, NUMBERS
from tests.helpers import assert_close
from tests.modelfiles.files import read

PIPES = """format = 1
kind = "blocks"
[components]
pipe = { count = 12, unreliability = 1e-9 }
pump = { count = 2, unreliability = 0.01 }
[groups]
pumps = { needs = 1, parts = ["pump"] }
plant = { needs = "all", parts = ["pipe", "pumps"] }
"""
ONE_TOP = FORMULAS.replace(
    "</define-fault-tree>",
    '<define-gate name="both"><and><gate name="valve-open"/><gate name="no-flow"/></and>'
    "</define-gate></define-fault-tree>",
)


def test_the_table_has_the_cut_that_carries_the_risk(command):
    Path("m.toml").write_text(PIPES)
    report = command("run m.toml --cuts 3 --format json").json
    first, *others = report["likeliest_cuts"]
    assert (first["components"], len(others), report["cut_count"]) == (["pump 1", "pump 2"], 2, 13)
    assert_close([first["probability"], first["share"]], [1e-4, 1e-4 / report["unreliability"]])
    assert [len(row["components"]) for row in report["minimal_cuts"]] == [1] * 10
    pump = report["importance"][0]
    assert_close(pump["fussell_vesely"], first["share"])
    assert_close([pump["achievement_worth"], pump["reduction_worth"]], [99.988, 8334.3], 1e-4)
    out = command("run m.toml").out
    assert "pump 1, pump 2" in out
    assert "number of minimal cuts: 13" in out
    assert "Smallest" not in out


def test_a_file_with_no_one_top_gives_its_sequences(command):
    Path("t.xml").write_text(FORMULAS)
    done = command("run t.xml --format json --plot s.png")
    report = done.json
    assert (report["kind"], done.err) == ("event-tree", "")
    assert [row["sequence"] for row in report["sequences"]] == ["safe", "cooled", "damage"]
    assert_close([report["sequences"][2]["probability"], report["sequence_damage"]], [0.0298] * 2)
    assert report["sequence_cuts"][1]["events"] == ["valve", "diesel-pump"]
    assert Path("s.png").stat().st_size
    assert command("check t.xml --set events.bus=0.5 --format json").json["agrees"]


def test_a_file_with_one_top_gives_that_too(command):
    Path("t.xml").write_text(ONE_TOP)
    report = command("run t.xml --format json").json
    assert (report["kind"], len(report["sequences"])) == ("fault-tree", 3)
    assert_close(report["unreliability"], 0.01396)
    assert_close(
        command("run t.xml --set grid-lost=true --format json").json["unreliability"], 0.0298
    )
    Path("t.xml").write_text(ONE_TOP.replace("<block>", "<set-gate/><block>"))
    report = command("run t.xml --samples 8 --format json").json
    assert_close(report["unreliability"], 0.01396)
    assert "<set-gate> is not supported" in report["notes"][0]


@pytest.mark.parametrize("setting", ["grid-lost=true", "house_events.grid-lost=true"])
def test_a_house_event_is_switched(command, setting):
    Path("t.xml").write_text(FORMULAS.replace('<rule name="on-batteries"/>', ""))
    assert_close(
        command(f"run t.xml --set {setting} --format json").json["sequence_damage"], 0.0298
    )


def test_samples_of_a_tree_and_its_sequences(command):
    Path("t.xml").write_text(ONE_TOP)
    report = command("run t.xml --samples 1024 --format json --plot u.svg").json
    rows = {row["result"]: row for row in report["uncertainty"]}
    assert (list(rows), report["cut_off"]) == (["unreliability", "safe", "cooled", "damage"], 0)
    top, damage = rows["unreliability"], rows["damage"]
    assert abs(top["mean"] - (0.01 + 0.099 * (0.04 + 0.01 / 3))) < 4 * top["standard_error"] < 1e-5
    percentiles = [0.01 + 0.099 * x for x in (0.11, 0.2, 0.29)]
    assert_close([damage[x] for x in ("p5", "p50", "p95")], percentiles, 5e-3)
    assert rows["safe"]["standard_error"] == 0
    assert "share of the draws" in Path("u.svg").read_text()


def test_samples_of_collected_numbers(command):
    Path("t.xml").write_text(NUMBERS)
    out, spreads = command("run t.xml --samples 2048 --seed 3 --format json").json["uncertainty"]
    assert_close([out["mean"], spreads["p50"]], [0.675, 0.1 + 0.9 * (1 - 0.5 ** (1 / 3))], 2e-3)


@pytest.mark.usefixtures("command")
def test_a_model_file_sweeps_sequences():
    Path("t.xml").write_text(FORMULAS.replace('<rule name="on-batteries"/>', ""))
    Path("m.toml").write_text(
        'format = 1\nkind = "event-tree"\nfile = "t.xml"\n[events]\nbus = 0.01\n'
        '[house_events]\ngrid-lost = false\n[sweep]\n"grid-lost" = [false, true]\n"bus" = [0, 1]'
    )
    model = pf.read_model("m.toml")
    assert_close(model.sweep()["sequence_damage"].to_numpy(), [0.004, 1, 0.02, 1])
    assert model.build().sequences == ("safe", "cooled", "damage")


def test_tests_that_the_top_does_not_depend_on_give_no_sil(command):
    law = "<exponential><float value='1e-5'/><system-mission-time/></exponential>"
    events = "".join(f'<define-basic-event name="{x}">{law}</define-basic-event>' for x in "ab")
    Path("t.xml").write_text(TREE.format(events + EVENT.format("unused", 100)))
    assert "sil" not in command("run t.xml --format json").json


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("t.xml --cuts -1", "--cuts is -1"),
        ("t.xml --samples 0", "--samples is 0"),
        ("t.xml --seed 1", "needs --samples"),
        ("t.xml --set grid-lost=maybe", "true or false"),
        ("t.xml --set house_events.grid=true", "unknown house event 'grid'"),
        ("t.xml --initiating-event leek", "did you mean 'leak'"),
        ("t.xml --plot a.png --figure uncertainty", "needs --samples"),
        ("m.toml --samples 5", "for fault and event trees"),
    ],
)
def test_a_mistake_is_named(command, line, message):
    Path("t.xml").write_text(FORMULAS)
    Path("m.toml").write_text(PIPES)
    done = command(f"run {line}")
    assert done.status == 2
    assert message in done.err


def test_a_frequency_is_drawn_and_not_cut_off(command):
    uniform = '<uniform-deviate><float value="0"/><float value="1.8"/></uniform-deviate>'
    start = f"<initial-state><collect-expression>{uniform}</collect-expression>"
    certain = re.sub("<beta-deviate>.*</beta-deviate>", '<float value="0.25"/>', NUMBERS)
    Path("t.xml").write_text(certain.replace("<initial-state>", start))
    report = command("run t.xml --samples 2048 --format json").json
    assert_close(report["uncertainty"][0]["p95"], 0.675 * 1.8 * 0.95, 2e-3)
    assert "add up to 0.9," in report["notes"][0]


def test_a_cut_does_not_need_a_certain_event_to_be_absent(command):
    gate = '<and><event name="a"/><or><not><event name="out"/></not><event name="b"/></or></and>'
    events = "".join(
        f'<define-basic-event name="{name}"><float value="{q}"/></define-basic-event>'
        for name, q in (("a", 0.1), ("b", 0.1), ("out", 1))
    )
    Path("t.xml").write_text(re.sub("<and>.*</and>", gate, TREE).format(events))
    assert [
        row["components"] for row in command("run t.xml --format json").json["likeliest_cuts"]
    ] == [["a", "b"]]


@pytest.mark.usefixtures("command")
def test_a_built_model_has_the_files_changes():
    Path("t.xml").write_text(FORMULAS)
    Path("m.toml").write_text(
        'format = 1\nkind = "event-tree"\nfile = "t.xml"\nevents.diesel-pump = 0'
    )
    damage = pf.read_model("m.toml").build().fault_tree("damage")
    assert_close(damage.unreliability(q=damage.sample(4)), [0.01] * 4)


PUMPS = TREE.format(
    """<define-basic-event name="a"><parameter name="pump"/></define-basic-event>
<define-basic-event name="b"><exponential><parameter name="b"/><system-mission-time/></exponential>
</define-basic-event>
<define-parameter name="pump"><mul><float value="2"/><parameter name="half"/></mul>
</define-parameter>
<define-parameter name="half"><uniform-deviate><float value="0"/><float value="0.1"/>
</uniform-deviate></define-parameter>
<define-parameter name="b"><float value="1e-3"/></define-parameter>"""
)


def test_a_parameter_of_the_files_is_set(command):
    Path("t.xml").write_text(PUMPS)

    def risk(options):
        return command(f"run t.xml --time 100h --format json {options}").json["unreliability"]

    b = -math.expm1(-0.1)
    assert_close([risk("--set pump=0.3"), risk("--set half=1%")], [0.3 * b, 0.02 * b])
    assert_close(risk("--set b=0.5"), 0.1 * 0.5)  # The event, which shares the name.
    assert_close(risk("--set file_parameters.b=1e-22"), 0.1 * 1e-20)
    assert command("check t.xml --set half=0.2 --format json").json["agrees"]
    assert "did you mean 'pump'" in command("run t.xml --set file_parameters.pumps=1").err
    assert "'a' is 1.4, but must be" in command("run t.xml --set half=0.7").err


def test_a_parameter_that_is_set_is_not_drawn(command):
    Path("t.xml").write_text(PUMPS)
    report = command("run t.xml --set pump=0.3 --samples 64 --format json").json
    (row,) = report["uncertainty"]
    assert row["p5"] == row["p95"] == report["unreliability"]


def test_parameters_of_the_files_are_swept_and_fuzzy(tmp_path):
    (tmp_path / "t.xml").write_text(PUMPS)
    text = 'format = 1\nkind = "fault-tree"\nfile = "t.xml"\ntime_unit = "h"\ntime = 100\n'
    axes = '[sweep]\nhalf = [0.1, 0.2]\n"file_parameters.b" = [1e-3, 1e-9]\ntime = [1, 10]'
    expected = [
        -2 * half * math.expm1(-rate * t)
        for half in (0.1, 0.2)
        for rate in (1e-3, 1e-9)
        for t in (1, 10)
    ]
    assert_close(read(tmp_path, text + axes).sweep()["unreliability"].to_numpy(), expected)
    fuzzy = read(tmp_path, text + "file_parameters.pump = { fuzzy = [0.1, 0.2, 0.4] }")
    expected = [-x * math.expm1(-0.1) for x in (0.1, 0.2, 0.4)]
    assert_close(fuzzy.solve()["unreliability"].points, expected)


def test_a_swept_test_period_moves_the_tests(tmp_path):
    period = '<parameter name="period"/>'
    events = (EVENT.format("a", 100) + EVENT.format("b", 100)).replace(
        '<float value="100"/>', period
    )
    defined = '<define-parameter name="period"><float value="100"/></define-parameter>'
    (tmp_path / "t.xml").write_text(TREE.format(events + defined))
    text = (
        'format = 1\nkind = "fault-tree"\nfile = "t.xml"\ntime = "2100 h"\nsweep.period = [7, 300]'
    )
    found = read(tmp_path, text).sweep(measures=["pfd_avg", "pfd_peak"])
    assert_close(found["pfd_avg"].to_numpy(), [7e-13**2 / 3, 300e-13**2 / 3], 1e-7)
    assert_close(found["pfd_peak"].to_numpy(), [7e-13**2, 300e-13**2], 1e-7)


def test_a_parameter_of_an_event_tree_is_swept(tmp_path):
    valve = '<define-basic-event name="pump"><parameter name="p"/></define-basic-event>'
    valve += '<define-parameter name="p"><float value="0.1"/></define-parameter>'
    fire = (Path(__file__).parents[1] / "modelfiles/format-1-more/fire.xml").read_text()
    (tmp_path / "t.xml").write_text(re.sub('<define-basic-event name="pump">.*', valve, fire))
    text = 'format = 1\nkind = "event-tree"\nfile = "t.xml"\nsweep.p = [1e-20, 0.5]'
    assert_close(read(tmp_path, text).sweep()["sequence_spreads"].to_numpy(), [1e-20, 0.5])


@pytest.mark.parametrize(
    ("event", "parameter", "name", "key"),
    [
        ("Valve", "valve", "Valve", "events.Valve"),
        ("Valve", "valve", "valve", "file_parameters.valve"),
        ("Line.valve", "valve", "valve", "events.Line.valve"),
        ("valve", "valve", "valve", "events.valve"),
    ],
)
@pytest.mark.parametrize("held", [False, True])
def test_a_bare_name_is_an_events_before_a_parameters(command, event, parameter, name, key, held):
    text = (
        f'<define-basic-event name="{event}"><parameter name="{parameter}"/></define-basic-event>'
        f'<define-parameter name="{parameter}"><float value="0.1"/></define-parameter>'
        '<define-basic-event name="b"><float value="0.1"/></define-basic-event>'
    )
    Path("t.xml").write_text(TREE.format(text).replace('name="a"', f'name="{event}"'))
    first = f"--set file_parameters.{parameter}=0.2" * held
    report = command(f"run t.xml {first} --set {name}=0.5 --format json").json
    assert report["changed"][-1]["key"] == key
    assert_close(report["unreliability"], 0.05)


def test_a_rate_that_is_swept_from_0_keeps_the_average(tmp_path):
    events = EVENT.format("a", 100) + EVENT.format("b", 100)
    events = events.replace('<float value="1e-13"/>', '<parameter name="rate"/>')
    defined = '<define-parameter name="rate"><float value="1"/></define-parameter>'
    (tmp_path / "t.xml").write_text(TREE.format(events + defined))
    text = (
        'format = 1\nkind = "fault-tree"\nfile = "t.xml"\ntime = "200 h"\nsweep.rate = [0, 1e-13]'
    )
    found = read(tmp_path, text).sweep(measures=["pfd_avg"])["pfd_avg"].to_numpy()
    assert_close(found, [0, 1e-22 / 3], 1e-7)


def test_a_bad_parameter_is_named_whatever_follows_it(command):
    Path("t.xml").write_text(PUMPS)
    assert "'a' is 1.4, but must be" in command("run t.xml --set half=0.7 --set a=0.1").err


def test_a_parameter_that_spoils_only_the_sequences_is_refused(command):
    collect = '<collect-expression><parameter name="often"/></collect-expression>'
    defined = '<model-data><define-parameter name="often"><float value="1"/></define-parameter>'
    text = ONE_TOP.replace("<initial-state>", f"<initial-state>{collect}")
    Path("t.xml").write_text(text.replace("</opsa-mef>", f"{defined}</model-data></opsa-mef>"))
    assert command("run t.xml --set often=2 --format json").json["sequences"]
    done = command("run t.xml --set often=-1")
    assert (done.status, "is -1.0, but must be" in done.err) == (2, True)


def test_python_says_how_to_read_a_tree_as_a_model(tmp_path):
    (tmp_path / "t.xml").write_text(PUMPS)
    with pytest.raises(pf.ModelError, match=r'kind = "fault-tree" and file = "t\.xml"'):
        pf.read_model(tmp_path / "t.xml")

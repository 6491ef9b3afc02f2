"""Advice names what its reader can use, and the rest of a message is left as it is."""

import pickle
from pathlib import Path

import pytest

import performability as pf
from performability._core.advice import reword
from tests.modelfiles.files import PUMPS

TWO_TOPS = """<opsa-mef><define-fault-tree name="t">
<define-gate name="one"><or><event name="a"/><event name="b"/></or></define-gate>
<define-gate name="two"><and><event name="a"/><event name="b"/></and></define-gate>
<define-basic-event name="a"><float value="0.5"/></define-basic-event>
<define-basic-event name="b"><float value="0.5"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


@pytest.fixture
def command(command):
    Path("tops.xml").write_text(TWO_TOPS)
    Path("coin.tra").write_text("2 4\n0 0 0.5\n0 1 0.5\n1 0 0.5\n1 1 0.5\n")
    for name, keys in {
        "tops": 'kind = "fault-tree"\nfile = "tops.xml"',
        "coin": 'kind = "chain"\nfile = "coin.tra"',
        "ring": 'kind = "network"\nfile = "ring.gml"\nterminals = "all"',
    }.items():
        Path(f"{name}.toml").write_text(f"format = 1\n{keys}")
    return command


@pytest.mark.parametrize("folder", ["kind=raid", "top=1", "kind='x'", "pf.limits(memory=...)"])
def test_a_path_is_repeated_as_it_is(command, folder):
    assert f"error: {folder}/m.toml: cannot be read" in command(f"run {folder}/m.toml").err
    Path(folder).mkdir()
    Path(folder, "tops.xml").write_text(TWO_TOPS)
    assert f"error: {folder}/tops.xml, line 3" in command(f"run {folder}/tops.xml").err


@pytest.mark.parametrize(
    ("line", "advice", "remedy"),
    [
        ("tops.xml", "choose with --top GATE", "--top one"),
        ("tops.toml", 'choose with the model\'s key top = "GATE"', "--set top=one"),
        ("coin.tra", "pass --kind discrete or --kind continuous", "--kind discrete"),
        ("coin.toml", "discrete = true or discrete = false", "--set discrete=true"),
        ("ring.gml --terminals all", "--reliability P or --unreliability Q", "--reliability 1"),
        ("ring.toml", "give them in [defaults]", "--set defaults.reliability=1"),
    ],
)
def test_advice_can_be_followed(command, line, advice, remedy):
    assert command(f"run {line}").err.endswith(f"{advice}\n")
    assert command(f"run {line} {remedy}").status == 0


def test_advice_suits_the_file_that_needs_it(command):
    assert "--top" not in command("run plant.xml tops.toml").err


def test_advice_in_python(command):
    with pytest.raises(pf.ModelError, match=r"choose with top=$"):
        pf.read_fault_tree("tops.xml")
    with pytest.raises(pf.ModelError, match=r"discrete = true or discrete = false$"):
        pf.read_model("coin.toml")


def test_a_warning_s_advice(command):
    Path("steps.tra").write_text("3 3\n0 0 0.9\n0 1 0.1\n1 2 1\n")
    Path("steps.toml").write_text('format = 1\nkind = "chain"\nfile = "steps.tra"')
    assert "read as rates; pass --kind discrete" in command("run steps.tra").err
    assert "read as rates; give the model discrete" in command("run steps.toml").err


@pytest.mark.parametrize("workers", [1, 2])
def test_a_limit_in_a_sweep_names_its_flag(command, workers):
    Path("s.toml").write_text(f"{PUMPS}[sweep]\ncount = [2, 1000000]")
    done = command(f"sweep s.toml --out out --memory 200MB --workers {workers}")
    assert "or raise --memory. (raised" in done.err


def test_advice_survives_the_way_back_from_a_worker():
    with pf.limits(memory=1), pytest.raises(pf.LimitError) as caught:
        pf.series(["a"]).reliability([[0.5]] * 100)
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error).endswith("or raise pf.limits(memory=...).")
    reword(error, {"memory": "--memory"})
    assert str(error).endswith("or raise --memory.")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("sweep pumps.toml --out o --top a", "--top is an option of run and check"),
        ("check pumps.toml --plot=a.png", "--plot is an option of run and sweep"),
        ("sweep pumps.toml --out o --terminal a", "see performability sweep --help"),
        ("run pumps.toml --format jsn", "did you mean json?"),
    ],
)
def test_a_flag_is_not_suggested_where_it_is_refused(command, line, advice):
    said = command(line).err
    assert advice in said
    assert "did you mean --" not in said

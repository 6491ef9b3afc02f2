"""`--set` takes any key that a model may have, and the output says what was solved."""

from pathlib import Path

import pytest

import performability as pf
from tests.helpers import assert_close
from tests.modelfiles.files import PUMPS

FIXED_REPAIR = """\
format = 1
kind = "blocks"
components.pump = { mean_life = "9 h", repair = { distribution = "fixed", time = "1 h" } }
"""


def test_the_first_example_says_what_it_solves(command, drawn):
    Path("code.toml").write_text(command("example erasure").out)
    lines = command("run code.toml --set parity=4 --plot a.png").out.splitlines()
    assert lines[:3] == ["An erasure code", "set: array.parity = 4 (was 3)", "time: 1 year"]
    assert drawn[0].get_suptitle() == "An erasure code\narray.parity = 4"
    code = pf.DiskArray(
        20, 20, parity=4, failure_rate=0.00405, rebuild_rate=365 / 6.5, rebuild="parallel"
    )
    assert f"  unreliability  {code.loss_probability(1):.10g}" in lines


@pytest.mark.parametrize("name", ["run", "run --bounds 2", "check", "sweep --out out"])
def test_every_command_echoes_its_changes(command, name):
    Path("s.toml").write_text(f"{PUMPS}[sweep]\nneeds = [1, 2]")
    line = f"{name} s.toml --set mean_life=9y --set count=4 --set count=3 --set title=Pumps"
    assert command(line).out.splitlines()[:4] == [
        "Pumps",
        "set: components.pump.mean_life = 9y (was afr = 10 %)",
        "set: components.pump.count = 3 (was 2)",
        "set: title = Pumps",
    ]
    changed = command(f"{line} --format json").json["changed"]
    assert changed[1] == {"key": "components.pump.count", "value": "3", "was": "2"}
    assert "changed,2,value,3" in command(f"{line} --format csv").out


def test_a_change_that_a_later_one_drops_is_not_echoed(command):
    line = "run pumps.toml --set mean_life=9y --set reliability=0.9 --set coverage=1 --format json"
    assert [(x["key"], x["was"]) for x in command(line).json["changed"]] == [
        ("components.pump.reliability", "mean_life = 9y"),
        ("groups.station.coverage", None),
    ]


@pytest.mark.parametrize(
    ("line", "shown", "terminals"),
    [
        ("network.toml", "s, t", ["s", "t"]),
        ("ring.gml --terminals Köln 1 --reliability 0.9", "0 (Köln), 1 (Bonn)", ["0", "1"]),
        ('network.toml --set terminals=["u","t"]', "u, t", ["u", "t"]),
        ("network.toml --set terminals=all", "s, u, v, t (all nodes)", [*"suvt"]),
        (
            "line.txt --terminals all --reliability 0.9",
            "0, 1, 2, 3, 4, 5, 6, 7, 8, 9 and 3 more (all nodes)",
            [str(x) for x in range(13)],
        ),
    ],
)
def test_a_network_echoes_its_terminals(command, line, shown, terminals):
    Path("line.txt").write_text("source,target\n" + "".join(f"{x},{x + 1}\n" for x in range(12)))
    assert f"terminals: {shown}" in command(f"run {line}").out.splitlines()
    assert command(f"run {line} --format json").json["terminals"] == terminals


@pytest.mark.parametrize(
    ("model", "setting", "key"),
    [
        ("mail-server", "fuzzy_method=pointwise", "fuzzy_method"),
        ("pumps", "Fuzzy Method=pointwise", "fuzzy_method"),
        ("pumps", "top=station", "top"),
        ("pumps", "coverage=0.9", "groups.station.coverage"),
        ("pumps", "repair_time=8 h", "components.pump.repair_time"),
        ("pumps", "defaults.repair_time=8 h", "defaults.repair_time"),
        ("pumps", 'defaults={ repair_time = "8 h" }', "defaults"),
        ("array", "model=lumped", "array.model"),
        ("array", "step=0.25 h", "step"),
        ("network", "nodes.v.reliability=0.5", "nodes.v.reliability"),
        ("network-file", "nodes.Bonn.reliability=0.5", "nodes.Bonn.reliability"),
        ("chain", "rewards.lost=-5", "rewards.lost"),
        ("chain", "transitions.ok -> lost=1/y", "transitions.ok -> lost"),
        ("chain", 'transitions."ok -> degraded"=1/y', "transitions.ok -> degraded"),
        ("chain", "initial=ok", "initial"),
        ("chain-file", "discrete=false", "discrete"),
        ("versions", "voter.slots=2", "components.voter.slots"),
    ],
)
def test_any_valid_key_can_be_set(command, model, setting, key):
    report = command(f"run {model}.toml --format json --set", setting).json
    assert [x["key"] for x in report["changed"]] == [key]


def test_new_keys_take_effect(command):
    def failing(line):
        return command(f"run {line} --format json").json["unreliability"]

    assert_close(failing("pumps.toml --set coverage=0"), 0.19)
    Path("m.toml").write_text(command("example erasure").out)
    both = failing("m.toml --set disk_size=16TB --set bit_error_rate=1e-15")
    chance = float(pf.read_error_probability(17 * 16e12, 1e-15))
    assert_close(both, failing(f"m.toml --set read_error={chance!r}"))
    model = pf.read_model("pumps.toml").replace({"coverage": 0, "fuzzy_method": "pointwise"})
    assert_close(model.solve()["unreliability"], 0.19)


def test_names_that_hold_dots(command):
    Path("hosts.csv").write_text("source,target,reliability\na,10.0.0.1,1\n10.0.0.1,b,1\n")
    for key in ("nodes.10.0.0.1.reliability", 'nodes."10.0.0.1".reliability'):
        report = command(f"run hosts.csv --terminals a b --format json --set {key}=0.75").json
        assert report["reliability"] == 0.75


def test_an_axis_can_be_set(command):
    Path("s.toml").write_text(f'{PUMPS}[sweep]\n"pump.count" = [1, 2]')
    line = "sweep s.toml --out out --format json --set sweep.pump.count=[2,3,4]"
    assert command(f"{line} --set sweep.coverage=[0.5,1]").json["rows"] == 6
    Path("s.toml").write_text(f'{PUMPS}[sweep]\n"sweep.x" = [1, 2]')
    assert "names the sweep itself" in command("sweep s.toml --out other").err


def test_the_model_s_own_key_and_an_inner_one_of_the_same_name(command):
    Path("m.toml").write_text(FIXED_REPAIR)
    inner = command("run m.toml --format json --set time=3h")
    assert_close(inner.json["availability"], 0.75)
    assert "taken as components.pump.repair.time" in inner.err
    for option in ("--time 0h", "--set .time=0h"):
        own = command(f"run m.toml --format json {option}")
        assert (own.json["time"], own.json["availability"], own.err) == (0, 1, "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pumps.toml --set fuzzy_metod=pointwise", "did you mean 'fuzzy_method'"),
        ("pumps.toml --set fuzzy_method=other", "'extension' or 'pointwise'"),
        ("pumps.toml --set components.pmup.afr=1%", "did you mean 'components.pump.afr'"),
        ("versions.toml --set voter.versions.D.time=1", "has no key"),
        ("versions.toml --set time=1", "could be any of"),
        ("blocks.toml --set array.coverage.7=1", "has no key"),
        ("network.toml --set nodes.w.reliability=1", "unknown node 'w'"),
        ("network.toml --set repair_time=1h", "could be any of"),
        ("pumps.toml --by id", "--by is only for the file of a network"),
    ],
)
def test_a_mistaken_key_is_refused(command, line, message):
    done = command(f"run {line}")
    assert done.status == 2
    assert message in done.err

import json
import math

import pytest

import performability as pf
from performability.cli.main import main
from tests.helpers import assert_close
from tests.modelfiles.files import FIXTURES, fixture

TREE = str(FIXTURES / "pumps.dft")
JOINED = "toplevel both; both and pair b; pair wsp a b; a lambda=1; b lambda=1;"


def life(main=1e-4, phase=2e-4, dormancy=0.5, valve=1e-3, surge=1e-5, shock=0.5):
    gates = {"dry": ("or", ["pumps", "valve"]), "pumps": ("wsp", ["main", "reserve"])}
    events = {"main": pf.Exponential(main + surge * (shock == 1)), "valve": valve}
    events |= {"reserve": (pf.Erlang(2, phase), dormancy), "surge": pf.Exponential(surge)}
    gates |= {"shock": ("pdep", shock, ["surge", "main"])} if shock < 1 else {}
    return pf.DynamicFaultTree(gates, events).lifetime()


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main([*arguments, "--format", "json"]) == status
        out, errors = capsys.readouterr()
        return errors if status else json.loads(out)

    return run


def test_a_galileo_file_is_solved_directly(run):
    report, expected = run("run", TREE, "--time", "1000"), life()
    assert_close(report["unreliability"], expected.cdf(1000))
    assert_close(report["mean_life"], expected.mean(), 1e-9)
    assert_close(report["curve"][0]["unreliability"], expected.cdf(100))
    found = {row["component"]: row["criticality"] for row in report["importance"]}
    assert list(found.values()) == sorted(found.values(), reverse=True)
    for name in ("main", "valve", "surge"):
        assert_close(found[name], 1 - life(**{name: 0}).cdf(1000) / expected.cdf(1000), 1e-9)
    assert run("check", TREE, "--time", "1 year")["agrees"]


@pytest.mark.parametrize(
    ("setting", "changed"),
    [
        ("main=3e-4", {"main": 3e-4}),
        ("main=0", {"main": 0}),
        ("events.main=24 /day", {"main": 1}),
        ("events.main.mttf=500 h", {"main": 2e-3}),
        ("main.afr=50%", {"main": math.log(2) / 8766}),
        ("reserve.failure_rate=1e-3", {"phase": 1e-3}),
        ("reserve.mean_life=1000", {"phase": 2e-3}),
        ("reserve.dormancy=0", {"dormancy": 0}),
        ("valve=1%", {"valve": 0.01}),
        ("main.lambda=3e-4", {"main": 3e-4}),
        ("shock=1", {"shock": 1}),
    ],
)
def test_settings(run, setting, changed):
    found = run("run", TREE, "--time", "1000", "--set", setting)
    assert_close(found["unreliability"], life(**changed).cdf(1000), 1e-11)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "needs a time: give --time"),
        (["--set", "events.mian=1"], "unknown event 'mian'; did you mean 'main'"),
        (["--set", "events.main.colour=1"], "must end in one of"),
        (["--set", "dependencies.dry=1"], "unknown pdep gate 'dry'"),
        (["--set", "valve.dormancy=1"], "needs the event to have a life"),
        (["--set", "main.life={distribution='fixed',time=3}"], "bears on the wsp gate 'pumps'"),
        (
            ["--set", "tree='toplevel a; a shape=2 rate=9;'", "--set", "a.mean_life=5"],
            "a whole life",
        ),
        (["--top", "nothing"], "unknown gate 'nothing'"),
    ],
)
def test_mistakes(run, arguments, message):
    time = ["--time", "1"] if arguments else []
    assert message in run("run", TREE, *time, *arguments, status=2)


def test_a_setting_that_makes_a_dormancy_doubtful_gives_the_warning(command):
    done = command("run pumps.dft --time 1 --top both --set", f"tree={JOINED!r}")
    assert "'b' is never dormant" not in done.err
    done = command("run pumps.dft --time 1 --set", f"tree={JOINED!r}", "--set", "b.dormancy=0")
    assert "'b' is never dormant" in done.err


def test_a_model_file_replaces_and_sweeps_the_numbers():
    model, given = fixture("dynamic-tree"), {"phase": 4e-4, "dormancy": 0.25, "valve": 2e-3}
    expected = [
        life(x, surge=y, shock=0.1, **given).cdf(1000) for x in (1e-4, 3e-4) for y in (0, 1e-5)
    ]
    assert_close(model.solve()["unreliability"], expected[-1])
    assert_close(model.build().lifetime().cdf(1000), expected[-1])
    assert_close(model.sweep().to_pydict()["unreliability"], expected)


def test_a_mistake_in_a_tree_that_the_model_holds(run, tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        "format = 1\nkind = 'dynamic-tree'\ntime = '1 h'\ntree = '''\ntoplevel a;\na or b;'''"
    )
    assert "line 2: nothing defines the name 'b'" in run("run", str(path), status=2)

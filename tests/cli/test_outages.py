"""Outages, proof tests and loss of load from model files, against the library's own calls."""

import math
import shutil
from pathlib import Path

import pytest
from scipy import stats

import performability as pf
from performability.modelfiles.bundled import example_path
from tests.helpers import assert_close

INF = math.inf
VOTE = """format = 1
kind = "blocks"
time_unit = "hours"
{top}
[components]
pump = {{ count = 3, {pump} }}
[groups]
station = {{ needs = 2, parts = ["pump"]{group} }}
"""
PUMP = "failure_rate = 1e-3, repair_time = 10"
OUTAGES = ["downtime_per_year", "outages_per_year", "mean_outage", "mean_time_to_outage"]


@pytest.fixture
def run(command):
    def solve(text=VOTE, top="", pump=PUMP, group=""):
        Path("m.toml").write_text(text.format(top=top, pump=pump, group=group))
        return command("run m.toml --format json").json

    return solve


@pytest.mark.parametrize(
    ("top", "down", "rate"),
    [("", 2.92147634526e-4, 5.82354088757e-5), ("crews = 1", 5.88003562952e-4, 5.82181745497e-5)],
)
def test_a_repairable_model_reports_its_outages(run, command, top, down, rate):
    report = run(top=top)
    expected = [8766 * down, 8766 * rate, down / rate, 17500]
    assert_close([report[x] for x in OUTAGES], expected, 1e-10)
    assert_close(report["unavailability"], down, 1e-10)
    for row in report["contributions"]:
        assert_close(row["outages"], 1 / 3)
        assert 0.64 < row["downtime"] < 2 / 3
    assert "downtime a year" in command("run m.toml").out


def test_new_measures_come_only_when_asked_for(run):
    run(top='[sweep]\n"pump.repair_time" = [5, 10]')
    model = pf.read_model("m.toml")
    assert model.measures == tuple(model.solve()) == ("availability", "unavailability", "nines")
    assert model.sweep().column_names == ["row", "pump.repair_time", *model.measures]
    table = model.sweep(measures=OUTAGES)
    assert_close([table[x][1].as_py() for x in OUTAGES], list(model.solve(OUTAGES).values()), 1e-9)


@pytest.mark.parametrize(
    ("changes", "kept", "reason"),
    [
        ({"group": ", coverage = 0.99"}, 1, "imperfect coverage"),
        ({"pump": "availability = 0.99"}, 1, "no life or repair time"),
        (
            {"pump": 'failure_rate = 1e-3, repair = {distribution = "fixed", time = 4}'},
            3,
            "constant",
        ),
    ],
)
def test_a_measure_that_does_not_apply_is_left_out_with_a_note(run, changes, kept, reason):
    report = run(**changes)
    assert [x for x in OUTAGES if x in report] == OUTAGES[:kept]
    assert any(reason in note for note in report["notes"])
    with pytest.raises(pf.ModelError, match=reason):
        pf.read_model("m.toml").solve(["mean_time_to_outage"])


def test_the_service_is_its_units_in_python(command):
    shutil.copy(example_path("service"), "m.toml")
    report = command("run m.toml --format json").json
    lives = {"power": (3 * 8766, 6), "web": (2160, 4), "app": (720, 4)}
    units = {
        f"{name} {zone}": pf.RepairableUnit(pf.Exponential(1 / up), pf.Exponential(1 / down))
        for name, (up, down) in lives.items()
        for zone in (1, 2, 3)
    }
    rates = {"failure_rate": 1 / 2880, "repair_rate": 1 / 12, "recovery_rate": 2}
    units["database"] = pf.standby(1, 2, dormancy=0.5, crews=1, switch_failure=0.05, **rates)
    service = pf.read_model("m.toml").build().unit(units)
    assert_close(report["breach_probability"], service.downtime_at_least(0.36, 720), 1e-8)
    assert_close(report["mean_outage"], service.mean_down_time(), 1e-8)
    assert_close(sum(row["outages"] for row in report["contributions"]), 1)
    assert "allowed downtime: 21.6 minutes" in command("run m.toml").out


@pytest.mark.parametrize("top", ["", "time = 20000"])
def test_a_proof_tested_model_leads_with_its_average(run, command, top):
    report = run(top=top, pump="failure_rate = 2.5e-6, proof_test = { interval = 8760 }")
    group = pf.proof_tested(2, 3, failure_rate=2.5e-6, interval=8760)
    assert_close(report["pfd_avg"], group.mean_unavailability(20000 if top else INF), 1e-8)
    assert_close(report["pfd_peak"], group.unavailability(8760), 1e-8)
    assert_close(report["unavailability"], group.unavailability(20000 if top else INF), 1e-8)
    assert report["sil"] == 3
    assert_close([row["downtime"] for row in report["contributions"]], [2 / 3] * 3, 2e-2)
    lines = command("run m.toml").out.splitlines()
    assert "PFDavg" in lines[3]
    assert any("other requirements" in line for line in lines)


def test_a_sweep_over_the_interval_of_a_test():
    table = pf.ModelFile.example("safety-function").sweep()
    alone = pf.ModelFile.example("safety-function").replace(
        {"valves.proof_test.interval": "2 years", "valves.proof_test.beta": 0.2}
    )
    for name, value in alone.solve().items():
        assert_close(table[name][-1].as_py(), value, 1e-8)


TREE = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>
{}</define-fault-tree></opsa-mef>"""
EVENT = """<define-basic-event name="{}"><periodic-test><float value="1e-13"/><float value="100"/>
<float value="{}"/><system-mission-time/></periodic-test></define-basic-event>"""


def test_staggered_tests_in_a_fault_tree(command):
    Path("t.xml").write_text(TREE.format(EVENT.format("a", 100) + EVENT.format("b", 50)))
    report = command("run t.xml --time 1000h --format json").json
    # Each half interval gives the integral of x (x + 50), but in the first both are equally old.
    expected = (19 * (50**3 / 3 + 50**3 / 2) + 50**3 / 3) / 1000
    assert_close([report["pfd_avg"], report["pfd_peak"]], [1e-26 * expected, 5e-23], 1e-8)


def test_hipps(command, public_data):
    report = command("run --format json", str(public_data / "fault_trees/small/HIPPS.xml")).json
    assert_close([report["pfd_avg"], report["unreliability"]], [0.01237, 0.00162], 1e-3)
    assert report["sil"] == 1


@pytest.mark.parametrize(
    ("pump", "life"),
    [
        ("failure_rate = 1e-3, standby = { count = 2 }", pf.Erlang(2, 1e-3)),
        (
            'cold_standby = [{ distribution = "gamma", shape = 1.5, scale = 500 }, '
            '{ distribution = "exponential", mean = 500 }]',
            stats.gamma(2.5, scale=500),
        ),
        (
            "disk_array = { group_size = 2, parity = 1, failure_rate = 1e-3, rebuild_time = 50 }",
            pf.DiskArray(2, 2, failure_rate=1e-3, rebuild_rate=0.02).lifetime(),
        ),
    ],
)
def test_components_with_spares_or_disks_have_a_life(run, command, pump, life):
    report, whole = run(top="time = 700", pump=pump), pf.k_of_n(2, range(3)).lifetime(life)
    assert_close(
        [report["unreliability"], report["mean_life"]], [whole.cdf(700), whole.mean()], 1e-8
    )
    assert command("check m.toml").status == 0


def test_a_chain_has_outages_and_a_distribution_of_reward(run):
    head = 'format = 1\nkind = "chain"\ntime_unit = "hours"\ntime = 720\ninitial = "up"\n'
    body = """failed = "down"\nreward_level = 712.8\nagreement = {{ period = 720, downtime = 7.2 }}
[transitions]\n"up -> down" = 1e-3\n"down -> up" = 0.5\n[rewards]\nup = 1"""
    report = run(head + body)
    assert_close(
        [report["breach_probability"], report["reward_below_level"]], [0.0374949798646] * 2, 1e-9
    )
    assert_close([report["mean_outage"], report["outages_per_year"]], [2, 8766 / 1002], 1e-9)


POWER = """format = 1
kind = "capacity"
time_unit = "hours"
{top}
[components]
unit = {{ count = 3, capacity = 10, {pump} }}
"""


def test_loss_of_load_at_one_load_is_the_outage_of_a_vote(run):
    report = run(POWER, "load = 15")
    expected = [8766 * 5.82354088757e-5, 2.92147634526e-4 / 5.82354088757e-5]
    assert_close([report["outages_per_year"], report["mean_outage"]], expected, 1e-10)


def test_a_rise_in_load_begins_a_loss_too(run):
    report = run(
        POWER, "load = [5, 15, 5]\nperiod = 24\nadded_unit = { capacity = 7, reliability = 1 }"
    )
    q = 1 / 101
    rate = 2 * 3 * q**2 * (1 - q) * 1e-3 + 5.82354088757e-5
    assert_close(report["outages"], 24 * rate + 2.92147634526e-4 - q**3, 1e-10)
    assert report["load_carrying_value"] == 7


def test_the_reliability_test_system(run, public_data):
    for name in ("load", "repair"):
        shutil.copy(public_data / f"power/rts79_{name}.csv", f"{name}.csv")
    text = 'format = 1\nkind = "capacity"\ncomponents = "repair.csv"\n{top}'
    added = "added_unit = { capacity = 400, forced_outage_rate = 0.12 }"
    report = run(text, f'load = "load.csv"\n{added}')
    assert_close(report["outages"], 0.34742303528 + 1.67225166066, 1e-10)
    assert_close(report["load_carrying_value"], 260.551, 2e-6)
    assert_close(run(text, "load = 2850")["outages_per_year"] / 8766, 0.00223356, 2e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"top": "crews = 0"}, "crews is 0"),
        ({"top": "crews = 1", "pump": "availability = 0.9"}, "crews needs some component"),
        (
            {
                "top": "crews = 1",
                "pump": 'mean_life = 9, repair = {distribution = "fixed", time = 4}',
            },
            "crews needs constant",
        ),
        ({"top": "agreement = { period = 720 }"}, "agreement needs one of the keys"),
        ({"pump": f"{PUMP}, standby = {{ needs = 3, count = 2 }}"}, "needs is 3"),
        ({"pump": f"{PUMP}, standby = {{ count = 2, switch_failure = 0.1 }}"}, "recovery_time"),
        ({"pump": "reliability = 0.9, standby = { count = 2 }"}, "needs a failure rate"),
        ({"pump": f'{PUMP}, proof_test = {{ interval = 9, vote = "3oo2" }}'}, "a vote such as"),
        ({"pump": f"{PUMP}, proof_test = {{ interval = 9, overhaul = 20 }}"}, "whole number of"),
        ({"pump": f"{PUMP}, proof_test = {{ interval = 9, beta = 5 }}"}, "% sign"),
    ],
)
def test_a_mistake_names_its_key_and_line(command, changes, message):
    Path("m.toml").write_text(VOTE.format(**{"top": "", "pump": PUMP, "group": ""} | changes))
    done = command("run m.toml")
    assert done.status == 2
    assert message in done.err
    assert "line" in done.err


PAIR = """format = 1
kind = "blocks"
time_unit = "hours"
{top}
[components]
a = {{ failure_rate = 1, repair_rate = 3 }}
b = {{ failure_rate = 2, repair_rate = 5 }}
[groups]
pair = {{ needs = 1, parts = ["a", "b"] }}
"""


@pytest.mark.parametrize("top", ["", "crews = 1"])
def test_unequal_components_have_their_own_shares(run, top):
    b, a = sorted(run(PAIR, top)["contributions"], key=lambda row: row["component"] == "a")
    # The states with a or b alone down weigh 1/3 and 2/5, and lead on at the rates 2 and 1.
    assert_close([a["outages"], b["outages"]], [0.375, 0.625])
    # From both up, the outage comes by a with 2/3 * 1/6, and by b with 1/3 * 2/5.
    assert_close([a["first_outage"], b["first_outage"]], [5 / 11, 6 / 11])


def test_components_that_fail_by_the_clock_fail_together(run):
    fixed = '{{ distribution = "fixed", time = {} }}'.format
    report = run(pump=f"life = {fixed(9)}, repair = {fixed(1)}")
    assert_close([report["unavailability"], report["downtime_per_year"]], [0.1, 876.6])


def test_a_rate_of_zero_gives_no_downtime(run):
    assert run(pump="failure_rate = 0, repair_time = 10")["downtime_per_year"] == 0


def test_an_agreement_that_does_not_apply_is_left_out(run):
    report = run(top="agreement = { period = 720, downtime = 1 }", group=", coverage = 0.9")
    assert "breach_probability" not in report
    assert any("more downtime than allowed" in note for note in report["notes"])


def test_tests_that_miss_faults_get_a_note(run):
    report = run(pump="failure_rate = 1e-6, proof_test = { interval = 9, test_coverage = 0.9 }")
    assert any("Give an overhaul" in note for note in report["notes"])


def test_loss_of_load_is_that_of_the_long_run_and_ignores_firm_units(run):
    firm = POWER + "import = {{ capacity = 5, availability = 1 }}"
    expected = [8766 * 5.82354088757e-5, 2.92147634526e-4 / 5.82354088757e-5]
    report = run(firm, "load = 20\ntime = 1")
    assert_close([report["outages_per_year"], report["mean_outage"]], expected, 1e-10)


def test_the_loads_repeat(run):
    turns = [run(POWER, f"load = {loads}")["outages"] for loads in ([15, 5, 5], [5, 15, 5])]
    assert_close(*turns)


TESTED = """format = 1
kind = "blocks"
time_unit = "h"
components.valve = { failure_rate = 1e-4, repair_time = 8, proof_test = { interval = 300 } }
components.pump = { failure_rate = 1e-3, repair_time = 20 }
components.pipe = { unavailability = 1e-9 }
groups.both = { needs = 1, parts = ["valve", "sensors"] }
groups.all = { needs = 2, parts = ["both", "pump", "pipe"] }
[components.sensors]
failure_rate = 1e-3
proof_test = { vote = "2oo3", beta = 0.1, interval = 200, test_coverage = 0.9, overhaul = 400 }
"""


@pytest.mark.parametrize("time", ["", "--time 0h", "--time 700h"])
def test_check_recomputes_the_average_under_proof_tests(command, time):
    Path("m.toml").write_text(TESTED)
    report = command(f"check m.toml {time} --format json").json
    average = report["comparison"][0]
    assert (average["measure"], report["agrees"]) == ("pfd_avg", True)
    assert average["difference"] < 1e-8


def test_check_says_which_averages_are_beyond_the_reference(command):
    weibull = 'life = { distribution = "weibull", shape = 0.5, scale = 1e4 } }'
    Path("m.toml").write_text(TESTED.replace("failure_rate = 1e-3, repair_time = 20 }", weibull))
    assert "Not recomputed: average" in command("check m.toml --time 700h").out
    cycle = '{ distribution = "fixed", time = 50 }'
    fixed = f"life = {cycle}, repair = {cycle} }}"
    Path("m.toml").write_text(TESTED.replace("failure_rate = 1e-3, repair_time = 20 }", fixed))
    assert "keep step with the tests" in command("check m.toml").err
    Path("m.toml").write_text(TESTED.replace("interval = 300", "interval = 141.4213562"))
    assert "Give the model a time" in command("check m.toml").err
    Path("m.toml").write_text(TESTED.replace(", overhaul = 400", ""))
    assert "faults that are never found" in command("check m.toml").err


@pytest.mark.parametrize(
    ("added", "carried"),
    [("400, forced_outage_rate = 0.12", 304), ("0.1, forced_outage_rate = 1", 0)],
)
def test_the_load_that_a_unit_carries_has_no_rounding(command, added, carried):
    Path("m.toml").write_text(command("example power").out)
    options = ["--set", f"added_unit={{ capacity = {added} }}"]
    row = command("check m.toml --format json", *options).json["comparison"][-1]
    assert (row["measure"], row["fast"], row["reference"]) == (
        "load_carrying_value",
        *[carried] * 2,
    )


def test_check_recomputes_the_sums_over_periods(command):
    model = Path(__file__).parents[1] / "modelfiles/format-1-more/capacity.toml"
    report = command("check --format json", str(model)).json
    found = {row["measure"]: row["reference"] for row in report["comparison"]}
    names = ("periods_short", "total_shortfall", "hours_short", "energy_short")
    assert_close([found[name] for name in names], [0.2, 8.5, 2.4, 102])
    assert report["agrees"]


def test_a_vast_capacity_does_not_round_the_load_that_is_carried(command):
    Path("m.toml").write_text(
        """format = 1
        kind = "capacity"
        load = 90.247
        components.own = { capacity = 100, forced_outage_rate = 0.1 }
        components.import = { capacity = 1e15, forced_outage_rate = 0.5 }
        added_unit = { capacity = 20, forced_outage_rate = 0.1 }
        """
    )
    assert command("run m.toml --format json").json["load_carrying_value"] == 9.753


@pytest.mark.parametrize(("time", "interval"), [("1 year", "1 month"), ("0.3 years", "0.1 years")])
@pytest.mark.parametrize("unit", ["hours", "years"])
def test_check_takes_a_time_on_a_test_as_just_before_it(command, time, interval, unit):
    valve = f'{{ failure_rate = "2000 FIT", proof_test = {{ interval = "{interval}" }} }}'
    text = f'format = 1\nkind = "blocks"\ntime = "{time}"\ntime_unit = "{unit}"\n'
    Path("m.toml").write_text(f"{text}components.valve = {valve}")
    assert command("check m.toml --format json").json["agrees"]

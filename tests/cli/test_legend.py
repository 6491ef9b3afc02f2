"""What people see: their own units and names, the range of a fuzzy result, and criticalities."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import assert_close
from tests.modelfiles.files import PUMPS

YEAR = 8766
CYCLE = """\
format = 1
kind = "chain"
initial = "{0}"
[transitions]
"{0} -> {1}" = {3}
"{1} -> {2}" = "2 /h"
"{2} -> {0}" = "4 /h"
"""
FUZZY_PUMPS = PUMPS.replace('"10 %"', '{ fuzzy = ["5 %", "10 %", "20 %"] }')


def rows(done):
    assert done.status == 0, done.err
    return [re.split(" {2,}", line.strip()) for line in done.out.splitlines()]


@pytest.mark.parametrize(
    "states",
    [
        ("in", "in_bounds", "out_of_bounds"),
        ("a b", "a_b", "a_b_"),
        ("time", "unreliability", "x_iops"),
    ],
)
def test_states_whose_names_are_alike(command, states):
    Path("m.toml").write_text(CYCLE.format(*states, '"1 /h"'))
    shown = rows(command("run m.toml"))
    chances = ["0.5714285714", "0.2857142857", "0.1428571429"]
    assert shown[2:5] == [[f"probability {x}", p] for x, p in zip(states, chances, strict=True)]
    report = command("run m.toml --format json").json
    assert_close(report[f"probability_{states[0]}"], 4 / 7)
    assert report["units"] == {}


def test_a_state_named_like_the_end_of_a_range(command):
    text = CYCLE.format("in", "in_low", "out", '{ fuzzy = ["0.5 /h", "1 /h", "2 /h"] }')
    Path("m.toml").write_text(f'{text}[sweep]\n"out -> in" = ["4 /h"]')
    extreme = command("sweep m.toml --out out --format json").json["extremes"][0]
    assert_close([extreme[x] for x in ("low", "value", "high")], [2 / 5, 4 / 7, 8 / 11], 1e-7)
    frame = pd.read_parquet("out")
    assert_close(frame["probability_in_low"][0], 2 / 7)
    assert_close(frame["probability_in (low)"][0], 2 / 5, 1e-7)


def test_a_reward_named_like_another_measure(command):
    Path("c.drn").write_text(
        "@type: CTMC\n@parameters\n\n@reward_models\niops\n@nr_states\n1\n@nr_choices\n1\n"
        "@model\nstate 0 !1 [3] init\n\taction 0 [0]\n\t\t0 : 1\n"
    )
    report = command("run c.drn --time 2 --format json").json
    assert report["units"]["cumulative_reward_iops"] == "reward x time units"


@pytest.mark.parametrize(
    ("setting", "asked", "unit", "hours"),
    [
        ("title=a", "1 year", "years", YEAR),
        ("time_unit=hours", "1 year", "years", YEAR),
        ("time=18 mo", "18 months", "months", YEAR / 12),
        ("time=100 h", "100 hours", "hours", 1),
        ('time={ fuzzy = ["24 h", "2 days", "1 week"] }', "2 days", "days", 24),
    ],
)
def test_times_are_shown_in_the_unit_that_was_written(command, drawn, setting, asked, unit, hours):
    report = command("run pumps.toml --format json --set", setting).json
    assert report["units"] == {"mean_life": "hours", "time": "hours"}
    assert_close(report["mean_life"], -1.5 * YEAR / np.log(0.9), 1e-9)
    shown = rows(command("run pumps.toml --plot a.png --figure curve --set", setting))
    (life,) = [row for row in shown if row[0] == "mean life"]
    assert [f"time: {asked}"] in shown
    assert (life[1], life[-1]) == (f"{report['mean_life'] / hours:.10g}", unit)
    curve = shown[shown.index(["Over time"]) + 1 :]
    assert (curve[0][0], curve[10][0]) == (f"time ({unit})", asked.split()[0])
    assert drawn[0].axes[0].get_xlabel() == f"time ({unit})"
    assert_close(drawn[0].axes[0].lines[0].get_xdata()[-1], float(asked.split()[0]))


def test_the_unit_of_other_times(command, drawn):
    assert f"result,,time,{YEAR}.0" in command("run pumps.toml --format csv").out
    assert ["time: 2 days"] in rows(command("run plant.xml --time 2days"))
    assert ["time: 2 time units"] in rows(command("run pump.tra --time 2"))
    assert "mean life (years)  " in command("check chain.toml").out
    command("run pumps.toml --plot a.png --figure bounds")
    assert drawn[0].axes[0].lines[0].get_xdata()[-1] == 1
    shown = rows(command("run versions.toml --plot a.png --figure distribution"))
    assert ["deadline: 0.03 seconds"] in shown
    assert shown[shown.index(["time (seconds)", "probability"]) + 1][0] == "0.018"
    times, deadline = drawn[1].axes[0].lines[:2]
    assert_close([times.get_xdata()[0], deadline.get_xdata()[0]], [0.018, 0.03])


@pytest.mark.parametrize(
    ("keys", "rate", "expected"),
    [
        ("", '{ mean_time = "2 weeks" }', ["2", "weeks"]),
        ("", '"0.5 per year"', ["2", "years"]),
        ('time_unit = "days"', '{ mean_time = "2 weeks" }', ["14", "days"]),
        ("", '"1000 FIT"', ["1000000", "hours"]),
    ],
)
def test_the_unit_of_a_model_with_no_time(command, keys, rate, expected):
    text = f'format = 1\nkind = "chain"\ninitial = "a"\nfailed = "b"\n{keys}\n'
    Path("m.toml").write_text(f'{text}transitions."a -> b" = {rate}')
    assert ["mean life", *expected] in rows(command("run m.toml"))


def test_a_sweep_is_shown_in_the_units_of_its_axes(command, drawn):
    axes = 'time = ["1 week", "2 weeks"]\nfailure_rate = ["2 per year"]'
    Path("s.toml").write_text(f"{PUMPS}[sweep]\n{axes}")
    line = "sweep s.toml --out out --measure mean_life"
    shown = rows(command(f"{line} --plot a.png"))
    assert ["time", "2", "1", "2", "weeks"] in shown
    assert ["failure_rate", "1", "2", "2", "per year"] in shown
    weeks = 0.75 * YEAR / 168
    place = "time = 1 week, failure_rate = 2 per year"
    assert ["mean life (weeks)", "least", f"{weeks:.6g}", place] in shown
    ax = drawn[0].axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (weeks)", "mean life (weeks)")
    assert_close(ax.lines[0].get_xydata(), [[1, weeks], [2, weeks]], 1e-9)
    assert drawn[0].get_suptitle().endswith("failure rate = 2 per year")
    report = command(f"{line} --format json").json
    assert (report["axes"][0]["last"], report["axes"][0]["unit"]) == (336, "hours")
    assert report["extremes"][0]["at"].startswith("time = 168, ")
    assert_close(report["extremes"][0]["value"], 0.75 * YEAR, 1e-9)
    assert pd.read_parquet("out")["time"].tolist() == [168, 336]


def test_a_fuzzy_sweep_shows_its_range(command, drawn):
    Path("s.toml").write_text(f"{FUZZY_PUMPS}[sweep]\ncount = [1, 2]\ncoverage = [1]")
    shown = rows(command("sweep s.toml --out out --plot a.png"))
    assert ["unreliability", "least", "0.01", "0.0025", "0.04"] in [row[:5] for row in shown]
    assert ["measure", "least possible", "greatest possible"] in shown
    assert ["unreliability", "0.0025", "0.2"] in shown
    band = drawn[0].axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert_close([band.min(), band.max()], [0.0025, 0.2])


def test_a_fuzzy_sweep_of_two_axes_has_three_maps(command, drawn):
    Path("s.toml").write_text(f"{FUZZY_PUMPS}[sweep]\ncount = [1, 2]\ntime = ['1 y', '2 y']")
    assert command("sweep s.toml --out out --plot a.png").status == 0
    maps = {ax.get_title(): ax.collections[0] for ax in drawn[0].axes if ax.get_title()}
    assert list(maps) == ["least possible", "likeliest", "greatest possible"]
    for mesh, afr in zip(maps.values(), (0.05, 0.1, 0.2), strict=True):
        assert_close(mesh.get_array().ravel()[::2], [afr, afr**2])
        assert_close(mesh.get_clim(), [0.0025, 0.36])


@pytest.mark.parametrize("q", ["0.1", "0.3", "0.07", "0.013", "1e-5"])
def test_a_criticality_of_1_is_1_and_is_no_share(command, drawn, q):
    line = f"run pumps.toml --set unreliability={q} --set count=5"
    done = command(f"{line} --plot a.png")
    assert [row[-1] for row in rows(done) if re.fullmatch(r"pump \d", row[0])] == ["1"] * 5
    assert "share" not in done.out
    assert drawn[0].axes[0].get_xlabel() == "criticality"
    assert {x["criticality"] for x in command(f"{line} --format json").json["importance"]} == {1}

"""The words and the scales of the command's figures."""

from pathlib import Path

import pytest

from tests.helpers import assert_close

FIRE = Path(__file__).parents[1] / "modelfiles/format-1-more/fire.xml"


def swept(command, drawn, name, *options):
    Path("m.toml").write_text(command(f"example {name}").out)
    assert command("sweep m.toml --out out --plot a.png", *options).status == 0
    return drawn[0].axes[0]


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("erasure", "annual failure rate (%)", "parity disks in a group"),
        ("bridge", "time (days)", "x1: annual failure rate (%)"),
        ("raid", "group8: coverage 1 (%)", "group7: coverage 1 (%)"),
        ("power", "load (MW)", "U400: number of units"),
        ("allocation", "budget: cost", "unreliability"),
    ],
)
def test_the_axes_of_a_sweep_have_words_and_units(command, drawn, name, x, y):
    ax = swept(command, drawn, name)
    assert (ax.get_xlabel(), ax.get_ylabel()) == (x, y)


@pytest.mark.parametrize("options", [(), ("--measure", "nines")])
def test_eleven_nines_can_be_read_off(command, drawn, options):
    ax = swept(command, drawn, "erasure", *options)
    (label,) = [x for x in ax.texts if x.get_text() == "11 nines"]
    percent, row = (ax.transAxes + ax.transData.inverted()).transform(label.get_position())
    below, above = (
        command(f"run m.toml --format json --set afr={percent}% --set parity={x}").json["nines"]
        for x in (int(row) + 1, int(row) + 2)
    )
    assert below + (above - below) * (row % 1) == pytest.approx(11, abs=0.02)


def test_a_share_is_in_percent_only_if_it_was_written_so(command, drawn):
    ax = swept(command, drawn, "erasure", "--set", "sweep={afr = [0.01, 0.02]}")
    assert ax.get_xlabel() == "annual failure rate"
    assert_close(ax.lines[0].get_xdata(), [0.01, 0.02])


def test_bars_are_linear_and_have_their_numbers(command, drawn):
    Path("m.toml").write_text(command("example service").out)
    rows = command("run m.toml --plot a.png --format json").json["importance"]
    (ax,) = drawn[0].axes
    assert rows[0]["criticality"] > 1000 * rows[-1]["criticality"]
    assert (ax.get_xscale(), ax.get_xlim()[0]) == ("linear", 0)
    assert [x.get_text() for x in ax.texts] == [f"{row['criticality']:.3g}" for row in rows]


def test_bars_say_when_they_are_not_all(command, drawn):
    assert command("run pumps.toml --set count=20 --figure importance --plot a.png").status == 0
    assert drawn[0].axes[0].get_title() == "by component: the 15 largest of 20"


def test_a_sequence_that_would_hide_the_others_is_only_named(command, drawn):
    assert command("run --figure sequences --plot a.png --set pump=1e-3", str(FIRE)).status == 0
    (ax,) = drawn[0].axes
    assert [x.get_text() for x in ax.get_yticklabels()] == ["spreads"]
    assert ax.get_title() == "by sequence\nwithout out, above 0.9"
    assert command("run --figure sequences --plot a.png --set pump=0", str(FIRE)).status == 0
    assert len(drawn[1].axes[0].get_yticklabels()) == 2


def test_a_sweep_draws_a_measure_that_its_axes_change(command, drawn):
    unit = "added_unit={capacity = 400, forced_outage_rate = 0.1}"
    axes = "sweep={added_unit = {capacity = [100, 400], forced_outage_rate = [0, 0.1, 1]}}"
    ax = swept(command, drawn, "power", "--set", unit, "--set", axes)
    assert "ELCC" in drawn[0].axes[1].get_ylabel()
    assert_close(ax.get_xlim(), [-0.05, 1.05])


def test_bars_of_a_fuzzy_model_say_which_values_they_are_for(command, drawn):
    options = "--set", "pump={fuzzy = [0.1, 0.2, 0.3]}", str(FIRE)
    assert command("run --figure sequences --plot a.png", *options).status == 0
    assert drawn[0].axes[0].get_xlabel() == "probability, at the likeliest values"

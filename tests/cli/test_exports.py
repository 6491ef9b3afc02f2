"""The command on the files of PRISM, Storm and Open-PSA tools."""

from pathlib import Path

import pytest

from tests.formats.test_chain_exports import ABSORBING, COMBINED, NO_REWARDS, TRA
from tests.formats.test_compression import write
from tests.formats.test_open_psa import EVENTS, TOP, model
from tests.helpers import assert_close


@pytest.mark.parametrize(
    ("name", "text", "flags", "measure", "value"),
    [
        ("a.drn", NO_REWARDS, "--time 0.1 --failed down", "unreliability", 0.451188363906),
        ("a.tra", ABSORBING, "--time 3 --failed 2 --kind discrete", "unreliability", 0.19),
        ("a.tra", "# Transitions (DTMC)\n" + ABSORBING, "--time 3 --failed 2", "reliability", 0.81),
        ("a.pexp", COMBINED, "", "reward_cost", 7.5),
        ("a.tra.gz", TRA, "--failed 1", "availability", 0.5),
        ("a.XML.bz2", model(TOP, EVENTS), "", "unreliability", 0.5),
    ],
)
def test_an_export_is_solved(command, name, text, flags, measure, value):
    write(Path(), {name: text})
    done = command(f"run {name} {flags} --format json")
    assert_close(done.json[measure], value, 1e-11)
    assert done.err == ""


def test_rows_that_could_be_probabilities_get_a_warning(command):
    write(Path(), {"a.tra": ABSORBING})
    done = command("run a.tra --time 3 --failed 2")
    assert done.status == 0
    assert "every row sums to 1 or 0" in done.err
    assert "--kind" in done.err

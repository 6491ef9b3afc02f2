"""Chains as today's PRISM and Storm export them."""

import itertools
import math

import pytest

import performability as pf
from tests.formats.test_chains import DRN, PUMP, read
from tests.helpers import assert_close

# Wear and shocks both take the pump down.
TRA = "# Transitions (CTMC)\n2 3\n0 1 3 shock\n0 1 1 wear\n1 0 4 fix\n"
NO_ACTIONS = "2 3\n0 1 3\n0 1 1\n1 0 4\n"
SECTIONS = {
    "states": "# States\n(s)\n0:(0)\n1:(1)\n",
    "labels": '# Labels\n0="init" 1="deadlock" 2="down"\n1: 0 2\n',
    "state rewards": '# Reward structure "cost"\n# State rewards\n2 1\n1 2\n',
    "transition rewards": '# Reward structure "cost"\n# Transition rewards\n2 2\n0 1 1\n0 1 10\n',
}
COMBINED = "\n".join([TRA, *SECTIONS.values()])
ABSORBING = "3 3\n0 0 0.9\n0 1 0.1\n1 2 1\n"
NO_REWARDS = (
    "@type: CTMC\n@parameters\n\n@reward_models\n\n@nr_states\n2\n@nr_choices\n2\n@model\n"
    "state 0 !6 init\n\taction 0\n\t\t1 : 6\nstate 1 !1 down\n\taction 0\n\t\t1 : 1\n"
)


def subsets(items):
    return [x for size in range(len(items) + 1) for x in itertools.combinations(items, size)]


def rewards_of(chain):
    return {name: x.tolist() for name, x in chain.rewards.items()}


@pytest.mark.parametrize(
    ("transitions", "rewards", "long_run"),
    [
        (TRA, "2 2\n0 1 1\n0 1 10\n", 6.5),
        (NO_ACTIONS, "2 2\n0 1 1\n0 1 10\n", 6.5),
        ("2 3\n0 1 3 shock\n1 0 4\n0 1 1\n", "2 3\n1 0 1\n0 1 1\n0 1 10\n", 8.5),
        (TRA, "2 2\n0 1 10 wear\n0 1 1 shock\n", 6.5),
        (TRA, "2 1\n0 1 1 shock\n", 1.5),
        ("2 3\n0 3:1:shock 1:1:wear\n1 4:0\n", "2 1\n0 1:1:wear\n", 0.5),
        (TRA, "2 2\n0 1 0\n1 0 1\n", 2),
        (TRA, "2 0\n", 0),
    ],
)
def test_rewards_of_actions_between_the_same_states(tmp_path, transitions, rewards, long_run):
    chain = read(tmp_path, {"a.tra": transitions, "a.trew": rewards})
    assert_close(chain.expected_reward(chain.rewards["1"], math.inf), long_run)


@pytest.mark.parametrize(
    ("transitions", "rewards", "message"),
    [
        (TRA, "2 1\n0 1 1\n", r"line 2: .*\['shock', 'wear'\], have only 1 reward, and"),
        (TRA.replace(" wear", ""), "2 1\n0 1 1\n", "does not say which action"),
        ("2 3\n0 1 1\n0 1 2\n0 1 3\n", "2 2\n0 1 1\n0 1 1\n", "have only 2 rewards"),
        (TRA, "2 1\n0 1 1 fix\n", "no transition from 0 to 1 has the action 'fix'"),
        (TRA, "2 2\n0 1 1 wear\n0 1 1 wear\n", "line 3: .* has a reward already"),
        ("2 1\n0 1 4\n", "2 2\n0 1 1\n0 1 10\n", "export a.tra with its actions"),
    ],
)
def test_rewards_that_cannot_be_placed(tmp_path, transitions, rewards, message):
    with pytest.raises(pf.ModelError, match=rf"a\.trew.*{message}"):
        read(tmp_path, {"a.tra": transitions, "a.trew": rewards})


def test_one_reward_for_a_transition_that_is_listed_twice(tmp_path):
    with pytest.warns(pf.ModelWarning, match="each is taken to earn it"):
        chain = read(tmp_path, {"a.tra": NO_ACTIONS, "a.trew": "2 1\n0 1 1\n"})
    assert rewards_of(chain) == {"1": [4, 0]}


def test_a_discrete_chain_whose_absorbing_states_have_no_loops(tmp_path):
    with pytest.warns(pf.ModelWarning, match="every row sums to 1 or 0"):
        guessed = read(tmp_path, {"a.tra": ABSORBING})
    for chain in (guessed, read(tmp_path, {"a.tra": ABSORBING}, kind="continuous")):
        assert chain.lifetime([2]).cdf(3) == pytest.approx(0.1824, abs=5e-5)
    asked = read(tmp_path, {"a.tra": ABSORBING}, kind="discrete")
    for chain in (asked, read(tmp_path, {"a.tra": "# Transitions (DTMC)\n" + ABSORBING})):
        assert_close(chain.lifetime([2]).cdf(3), 0.19)
        assert_close(chain.steady_state(), [0, 0, 1])


@pytest.mark.parametrize("present", subsets(SECTIONS), ids=" and ".join)
def test_each_optional_part_of_a_prism_export(tmp_path, present):
    ends = dict(zip(SECTIONS, ["sta", "lab", "srew", "trew"], strict=True))
    apart = {"a.tra": TRA} | {f"a.{ends[x]}": SECTIONS[x] for x in present}
    text = "\n".join([TRA, *(SECTIONS[x] for x in present)])
    cost = [13 * ("transition rewards" in present), 2 * ("state rewards" in present)]
    for files in (apart, {"b.pexp": text}, {"c.PEXP": text.replace("\n", " \r\n")}):
        chain = read(tmp_path, files)
        assert chain.transient(0).tolist() == ([0, 1] if "labels" in present else [1, 0])
        assert_close(chain.steady_state(), [0.5, 0.5])
        assert chain.labels.get("down") == ({1} if "labels" in present else None)
        assert rewards_of(chain) == ({"cost": cost} if any(cost) else {})


def test_a_combined_file_is_read_without_a_reward_that_cannot_be_placed(tmp_path):
    text = COMBINED.replace("2 2\n0 1 1\n", "2 1\n") + "# State rewards\n2 1\n0 7\n"
    with pytest.warns(pf.ModelWarning, match="line 24: .*which action.* 'cost' is left out"):
        chain = read(tmp_path, {"a.pexp": text})
    assert_close(chain.probability(chain.labels["down"], math.inf), 0.5)
    assert rewards_of(chain) == {"2": [7, 0]}


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)])
def test_unnamed_rewards_in_a_combined_file(tmp_path, order):
    sections = [
        "# Reward structure\n# State rewards\n2 0\n",
        "# Reward structure\n# Transition rewards\n2 1\n1 0 1\n",
        "# State rewards\n2 1\n0 7\n",
        "# Transition rewards\n2 1\n1 0 2\n",
    ]
    chain = read(tmp_path, {"a.pexp": NO_ACTIONS + "".join(sections[at] for at in order)})
    assert rewards_of(chain) == {"1": [0, 4], "2": [7, 8]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COMBINED.replace("CTMC", "MDP"), "line 1: .*nondeterminism"),
        (COMBINED.replace("1 0 4 fix\n", ""), "line 4: the section ends after 2 entries"),
        (COMBINED.replace("1: 0 2", "1: 0 3"), "line 14: the label '3' is not declared"),
        (COMBINED.removesuffix("0 1 10\n"), "line 24: .*may be truncated"),
        (COMBINED.partition("1:(1)")[0], "line 7: this section lists 1 of 2 states"),
        (COMBINED.partition("# State rewards")[0], "line 16: '# State rewards' or"),
        (COMBINED.replace("# Labels\n", ""), "line 12: expected a state such as"),
        (COMBINED + TRA, "line 26: a second section of transitions"),
        (COMBINED + SECTIONS["state rewards"], "line 26: the state rewards of 'cost' are given"),
        (COMBINED.replace("# ", "#: "), "export it with its headers"),
        (SECTIONS["labels"], "'# Transitions' is missing"),
        ("", "'# Transitions' is missing"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_in_a_combined_file(tmp_path, text, message):
    with pytest.raises(pf.ModelError, match=rf"a\.pexp.*{message}"):
        read(tmp_path, {"a.pexp": text})


def test_side_files_in_any_combination(tmp_path_factory):
    for present in subsets(list(PUMP)[1:]):
        files = {name: PUMP[name] for name in ("pump.tra", *present)}
        chain = read(tmp_path_factory.mktemp("pump"), files)
        assert len(chain.rewards) == len({name[4] for name in present} - {"."})


@pytest.mark.parametrize(
    "absent",
    subsets(["@parameters\n\n", "@reward_models\n\n", "@nr_choices\n2\n", " !6", "\t\t1 : 1\n"]),
)
def test_each_optional_part_of_a_storm_export(tmp_path, absent):
    text = NO_REWARDS.replace(" !1", "")
    for part in absent:
        text = text.replace(part, "")
    for each in (NO_REWARDS, text):
        chain = read(tmp_path, {"a.drn": each})
        assert_close(chain.lifetime(chain.labels["down"]).cdf(0.1), 0.451188363906, 1e-11)
        assert chain.rewards == {}


def test_storm_rewards_without_names_or_on_states_only(tmp_path):
    unnamed = read(tmp_path, {"a.drn": DRN.replace("@reward_models\nflow cost \n", "")})
    assert rewards_of(unnamed) == {"1": [10, 7.5, 0], "2": [0, 6.5, 0]}
    on_states = read(tmp_path, {"a.drn": DRN.replace("__ [0, 1]", "__")})
    assert rewards_of(on_states)["cost"] == [0, -1, 0]


def test_a_discrete_storm_export_that_is_cut_in_its_last_state(tmp_path):
    text = "@type: DTMC\n@nr_states\n2\n@model\nstate 0 init\naction 0\n1 : 1\nstate 1\naction 0\n"
    with pytest.raises(pf.ModelError, match="state 1 has no transitions; the file may be trunc"):
        read(tmp_path, {"a.drn": text})


PROGRAMS = {
    "ctmc": "[wear] s<2 -> 1/3 : (s'=s+1); [shock] s=0 -> 3 : (s'=1); [fix] s=1 -> 4 : (s'=0);",
    "dtmc": "[shock] s=0 -> 1/3 : (s'=1) + 2/3 : true; [fix] s=1 -> 0.9 : (s'=0) + 0.1 : (s'=2);",
}
STRUCTURES = {"": "s=0 : 2;", "shocks": "[shock] true : 1;", "cost": "s=1 : 5; [fix] true : 3;"}


@pytest.mark.parametrize("kind", PROGRAMS)
@pytest.mark.parametrize("names", subsets(STRUCTURES), ids=repr)
@pytest.mark.parametrize("build", ["plain", "full", "exact"])
def test_real_exports_agree_with_storm(tmp_path, kind, names, build):
    stormpy = pytest.importorskip("stormpy", minversion="2")
    text = f'{kind} module m s : [0..2] init 0; {PROGRAMS[kind]} endmodule label "down" = s=2;'
    for name in names:
        quoted = f'"{name}"' if name else ""
        text += f"\nrewards {quoted} {STRUCTURES[name]} endrewards"
    (tmp_path / "a.pm").write_text(text)
    program = stormpy.parse_prism_program(tmp_path / "a.pm", prism_compatibility=True)
    model = exported = stormpy.build_model(program)
    if build == "full":
        exported = stormpy.build_model(program, options=stormpy.BuilderOptions(build_full=True))
    elif build == "exact":
        exported = stormpy.build_model[stormpy.Rational](program)
    stormpy.io.export_to_drn(exported, tmp_path / "a.drn")
    chain = pf.read_chain(tmp_path / "a.drn")

    def by_storm(formula):
        return stormpy.model_checking(model, stormpy.parse_property(formula))[0]

    assert_close(chain.lifetime(chain.labels["down"]).cdf(5), by_storm('P=? [F<=5 "down"]'), 1e-5)
    assert len(chain.rewards) == len(names)
    for name in filter(None, names):
        expected = by_storm(f'R{{"{name}"}}=? [C<=5]')
        assert_close(chain.cumulative_reward(chain.rewards[name], 5), expected, 1e-5)

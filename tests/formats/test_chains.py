import math
import pickle

import numpy as np
import pytest

import performability as pf
from tests.helpers import assert_close

# A pump that wears (0 to 1), is serviced or fails, and rattles meanwhile (a loop).
PUMP = {
    "pump.tra": "# Transitions (CTMC)\n3 5\n0 1 1/4\n1 0 2 service\n1 1 5\n1 2 5.0E-1\n2 0 1\n",
    "pump.lab": '# Labels\n0="init" 1="deadlock" 2="défaillant"\n1: 0\n2: 2\n',
    "pump1.srew": '# Reward structure "flow"\n# State rewards\n3 2\n0 10\n1 7.5\n',
    "pump2.srew": "3 1\n1 -1\n",
    "pump2.trew": '# Reward structure "cost"\n# Transition rewards\n3 2\n1 0 3\n1 1 0.3\n',
}
DRN = """// A pump
@type: CTMC
@value_type: double
@parameters

@placeholders
$0 : 1/4
@reward_models
flow cost\x20
@nr_states
3
@nr_choices
3
@model
state 0 !0.25 [10, 0]
\taction 0 [0, 0]
\t\t1 : $0
state 1 !7.5 [7.5, -1] init
//[worn=1]
\taction __NOLABEL__ [0, 1]
\t\t0 : 2
\t\t1 : 5
\t\t2 : 0.5
state 2 !1 [0, 0] "défaillant"
\taction mend [0, 0]
\t\t0 : 1
"""
BOTH = [PUMP, {"pump.drn": DRN}]


def read(folder, files, encoding="utf-8", **options):
    for name, text in files.items():
        (folder / name).write_bytes(text.encode(encoding))
    return pf.read_chain(folder / next(iter(files)), **options)


def check_pump(chain):
    same = pf.MarkovChain({(0, 1): 0.25, (1, 0): 2, (1, 2): 0.5, (2, 0): 1}, 1)
    assert chain.states == (0, 1, 2)
    assert_close(chain.transient(0.7), same.transient(0.7))
    assert (chain.labels["init"], chain.labels["défaillant"]) == ({1}, {2})
    assert {name: x.tolist() for name, x in chain.rewards.items()} == {
        "flow": [10, 7.5, 0],
        "cost": [0, 6.5, 0],
    }


@pytest.mark.parametrize("files", BOTH)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \n\n"])
def test_any_encoding_and_line_ends(tmp_path, files, encoding, end):
    check_pump(read(tmp_path, {k: v.replace("\n", end) for k, v in files.items()}, encoding))


@pytest.mark.parametrize("files", BOTH)
def test_names_of_any_case_and_values_that_keep(tmp_path, files):
    chain = read(tmp_path, {f"à [b] {name.upper()}": text for name, text in files.items()})
    chain = pickle.loads(pickle.dumps(chain))
    check_pump(chain)
    with pytest.raises(ValueError, match="read-only"):
        chain.rewards["flow"][0] = 0
    with pytest.raises(TypeError):
        chain.labels["init"] = set()


def test_prism_by_rows(tmp_path):
    rows = {
        "pump.tra": "3 5\n0 0.25:1\n1 2:0:service 5:1 0.5:2\n2 1:0\n",
        "pump2.trew": '# Reward structure "cost"\n3 2\n0\n1 3:0 0.3:1\n2\n',
    }
    check_pump(read(tmp_path, PUMP | rows))


def test_a_neighbouring_model_keeps_its_own_rewards(tmp_path):
    others = {
        "pump3.tra": "1 0\n",
        "pump3.srew": "1 0\n",
        "pumps.srew": "junk",
        "pump3.lab": "junk",
    }
    check_pump(read(tmp_path, PUMP | others))


def test_discrete_chains_and_unnamed_rewards(tmp_path):
    files = {
        "a.tra": "2 3\n0 0 0.666667\n0 1 0.333333\n1 1 1\n",
        "a.srew": "2 1\n0 1\n",
        "a.trew": "2 1\n0 1 30\n",
    }
    with pytest.raises(pf.ModelError, match='pass kind="discrete" or kind="continuous"'):
        read(tmp_path, files)
    assert type(read(tmp_path, files, kind="continuous")) is pf.MarkovChain
    chain = read(tmp_path, files, kind="discrete")
    assert_close(chain.transient(1), [0.666667, 0.333333])
    assert_close(chain.rewards["1"], [10.99999, 0])
    drn = (
        "@type: DTMC\n@reward_models\n steps \n@nr_states\n2\n@model\n"
        "state 0 [1, 0] init\naction 0 [2, 1]\n"
        "0 : 0.3333333333\n1 : 0.6666666666\nstate 1 [0, 0] init\naction 0 [0, 0]\n1 : 1\n"
    )
    chain = read(tmp_path, {"b.drn": drn})
    assert type(chain) is pf.DiscreteChain
    assert_close(chain.transient(1), [1 / 6, 5 / 6])
    assert {name: x.tolist() for name, x in chain.rewards.items()} == {"1": [3, 0], "steps": [1, 0]}


@pytest.mark.parametrize("name", ["pump.tra", "pump1.srew", "pump2.trew", "pump.drn"])
def test_a_file_cut_at_any_line_is_refused(tmp_path, name):
    files = PUMP if name in PUMP else {name: DRN}
    lines = files[name].splitlines(keepends=True)
    for kept in range(len(lines)):
        with pytest.raises(pf.ModelError, match=name):
            read(tmp_path, files | {name: "".join(lines[:kept])})


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("pump.tra", "CTMC", "MDP", "line 1: the model's type is MDP: it has nondeterminism"),
        ("pump.tra", "CTMC", "IDTMC", "type is IDTMC, but only"),
        ("pump.tra", "3 5", "3 4 5", "line 2: .* as an MDP's does: it has nondeterminism"),
        ("pump.tra", "3 5", "ctmc", "Storm's explicit format"),
        ("pump.tra", "3 5", "3 6", "line 7: the file ends after 5 entries, .* may be truncated"),
        ("pump.tra", "3 5", "3 4", "header says 4"),
        ("pump.tra", "CTMC", "DTMC", "line 3: the probabilities of state 0 sum to 0.25, not 1"),
        ("pump.tra", "1 1 5", "1 3 5", "line 5: the target state is '3', .* from 0 to 2"),
        ("pump.tra", "1 1 5", "1 1 -5", "line 5: the rate is '-5'"),
        ("pump.tra", "1 1 5", "1 1 nan", "line 5: the rate is 'nan'"),
        ("pump.tra", "1 1 5", "1 1 0,5", "the rate is '0,5', but must be a number, with a decimal"),
        ("pump.tra", "1 1 5", "1 1 1/0", "the rate is '1/0'"),
        ("pump.tra", "1 1 5", "1 1", "line 5: expected a source, a target and a rate"),
        ("pump.tra", "1 1 5", "1 0 1 0.5", "line 5: expected a source"),
        ("pump.tra", "1 1 5", "\0", "binary data"),
        ("pump.lab", "2: 2", "2: 7", r"pump.lab, line 4: the label '7' is not declared"),
        ("pump.lab", "1: 0\n", "", "no state has the label 'init'"),
        ("pump.lab", '"deadlock"', '"init"', "declared twice"),
        ("pump1.srew", "3 2", "4 2", "for 4 states, but pump.tra has 3"),
        ("pump1.srew", "1 7.5", "0 7.5", "line 5: state 0 has a reward already"),
        ("pump1.srew", "flow", "cost", "already given the reward 'cost'"),
        ("pump2.trew", "1 0 3", "0 2 3", "line 4: the transition from 0 to 2 is not in pump.tra"),
        ("pump2.trew", "1 0 3", "1 1 3", "line 5: .* has a reward already"),
        ("pump.drn", ": CTMC", ": MDP", "line 2: the model's type is MDP: it has nondeterminism"),
        ("pump.drn", ": CTMC", ": Markov Automaton", "nondeterminism"),
        ("pump.drn", "\t\t1 : 5", "action b", "state 1 has a second action: it has nondeterminism"),
        ("pump.drn", "@parameters\n", "@parameters\np q", "the parameters 'p q'"),
        ("pump.drn", "double", "double-interval", "'double-interval' cannot be read"),
        ("pump.drn", "1 : 5", "1 : 4", "line 18: the rates of state 1 sum to 6.5, but its exit"),
        ("pump.drn", "1 : 5", "1 : [4, 5]", "line 22: the rate is"),
        ("pump.drn", "state 2", "state 1", "expected state 2"),
        ("pump.drn", "[10, 0]", "[10]", "expected 1 rewards, not 2"),
        ("pump.drn", "flow cost", "flow cost more", "but the states have 2 rewards"),
        ("pump.drn", " init", "", "no state has the label 'init'"),
        ("pump.drn", "@nr_choices", "@other", "'@other' is not known"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, name, old, new, message):
    files = PUMP if name in PUMP else {name: DRN}
    with pytest.raises(pf.ModelError, match=message):
        read(tmp_path, files | {name: files[name].replace(old, new)})


def test_bad_paths_kinds_and_sizes(tmp_path):
    with pytest.raises(pf.ModelError, match=r"gone\.tra: cannot be read"):
        pf.read_chain(tmp_path / "gone.tra")
    with pytest.raises(pf.ModelError, match=r"must end in \.tra"):
        pf.read_chain("model.sm")
    with pytest.raises(pf.ModelError, match="path is None"):
        pf.read_chain(None)
    with pytest.raises(pf.ModelError, match="kind is 'ctmc'"):
        read(tmp_path, PUMP, kind="ctmc")
    with pytest.raises(pf.ModelError, match="the file says that it is continuous"):
        read(tmp_path, PUMP, kind="discrete")
    with pf.limits(memory=1e9), pytest.raises(pf.LimitError):
        read(tmp_path, {"huge.tra": "2000000000 0\n"})


def test_the_cluster_as_prism_and_storm_export_it(public_data):
    prism, storm = (
        pf.read_chain(public_data / "chains" / n) for n in ("cluster.tra", "cluster2.drn")
    )
    assert prism.labels["init"] == {263}
    assert list(prism.rewards) == ["percent_op", "time_not_min", "num_repairs"]
    for chain in (prism, storm):
        poor = set(chain.states) - chain.labels["minimum"]
        assert_close(chain.lifetime(poor).cdf(2000), 0.001158395575, 1e-9)
        assert_close(chain.probability(poor, 20), 2.20159992733e-6, 1e-9)
        assert_close(chain.probability(chain.labels["premium"], math.inf), 0.999961533562363)
    repairs = [each.cumulative_reward(each.rewards["num_repairs"], 1000) for each in (prism, storm)]
    assert_close(repairs[0], repairs[1], 1e-6)  # This DRN file gives rewards to six digits.
    assert repairs[0] == pytest.approx(8.7, rel=0.01)  # Nearly every failure is mended in time.
    assert np.flatnonzero(prism.rewards["time_not_min"]).tolist() == sorted(
        set(prism.states) - prism.labels["minimum"]
    )


@pytest.mark.parametrize(
    "files",
    [
        {"a.tra": "2 1\n0 1 1e200\n", "a.trew": "2 1\n0 1 1e200\n"},
        {"a.drn": "@type: CTMC\n@nr_states\n1\n@model\nstate 0 init\naction 0 [1e200]\n0 : 1e200"},
    ],
)
def test_a_reward_rate_that_overflows(tmp_path, files):
    with pytest.raises(pf.ModelError, match="the reward '1' of state 0 is too large"):
        read(tmp_path, files)

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import performability as pf
from tests.dynamic_trees.models import solved
from tests.helpers import assert_close

E = pf.Exponential
ONE, NEVER = E(1), E(0)
F = -math.expm1(-1)  # That an event of rate 1 has failed by the time 1.
SHARED = {"A": ("csp", ["a", "s"]), "B": ("csp", ["b", "s"])}


def life(gates, **events):
    return pf.DynamicFaultTree(gates, events).lifetime()


def states(tree):
    return len(tree.lifetime()._chain.pattern_numbers)


@pytest.mark.parametrize(
    ("gate", "unreliability", "mean"),
    [
        ("pand", F**2 / 2, math.inf),
        ("por", -math.expm1(-2) / 2, math.inf),
        ("csp", 1 - 2 / math.e, 2),
        ("hsp", F**2, 1.5),
        ("wsp", F**2, 1.5),
        ("spare", F**2, 1.5),
    ],
)
def test_two_events(gate, unreliability, mean):
    found = life({"top": (gate, ["a", "b"])}, a=ONE, b=ONE)
    assert_close(
        [found.cdf(1), found.sf(1), found.mean()], [unreliability, 1 - unreliability, mean]
    )


@pytest.mark.parametrize("gate", ["pand", "por"])
@pytest.mark.parametrize(
    ("end", "counts"), [("", 1), ("-incl", 1), ("<=", 1), ("-excl", 0), ("<", 0)]
)
def test_ties(gate, end, counts):
    assert_close(life({"top": (gate + end, ["a", ("or", ["a"])])}, a=ONE).cdf(1), counts * F)


def test_a_dependent_fails_after_its_trigger():
    for order, expected in (("ab", F), ("ba", 0)):
        gates = {"top": ("pand-excl", list(order)), "d": ("fdep", ["a", "b"])}
        assert_close(life(gates, a=ONE, b=NEVER).cdf(1), expected)


def test_dependents_fail_as_written_with_a_warning_every_time():
    for order, expected in (("bc", F), ("cb", 0)):
        gates = {"top": ("pand", ["b", "c"]), "d": ("fdep", ["a", *order])}
        tree = pf.DynamicFaultTree(gates, {"a": ONE, "b": NEVER, "c": NEVER})
        for _ in range(2):
            with pytest.warns(pf.ModelWarning, match="can be due to fail at the same instant"):
                assert_close(tree.lifetime().cdf(1), expected)


def test_many_dependents_whose_order_cannot_matter_give_no_warning():
    spares = [f"s{at}" for at in range(10)]
    gates = {"A": ("wsp", ["a", *spares]), "B": ("wsp", ["b", *spares]), "top": ("and", ["A", "B"])}
    events = dict.fromkeys(["a", "b", *spares], NEVER) | {"power": ONE}
    assert_close(life(gates | {"d": ("fdep", ["power", "a", "b", *spares])}, **events).cdf(1), F)
    demands = {f"p{at}": 0.01 + at / 1e4 for at in range(40)}
    found = life({"top": ("pand", [("or", list(demands)), "x"])}, x=ONE, **demands)
    assert_close(found.cdf(1), F * (1 - math.prod(1 - q for q in demands.values())))


def test_one_coin_serves_all_dependents():
    gates = {"top": ("and", ["b", "c"]), "d": ("pdep", [0, 0.25, 1], ["a", "b", "c"])}
    assert_close(life(gates, a=ONE, b=NEVER, c=NEVER).cdf(1), [0, F / 4, F])


def test_restrictions():
    gates = {"top": ("or", ["c"]), "s": ("seq", ["b", "c"]), "d": ("fdep", ["a", "c"])}
    assert_close(life(gates, a=ONE, b=ONE, c=NEVER).cdf(1), F**2)
    gates = {"top": ("or", ["a", "m"]), "m": ("mutex", ["a", "b"])}
    assert_close(life(gates, a=ONE, b=E(3)).cdf(math.inf), 0.25)


def test_an_erlang_spare_is_dormant_in_every_phase():
    assert_close(life({"top": ("csp", ["a", "b"])}, a=ONE, b=pf.Erlang(3, 1)).mean(), 4)


def test_a_cold_spare_is_cold_throughout():
    gates = {"top": ("csp", ["a", ("or", ["b", ("hsp", ["c", "d"])])])}
    assert_close(life(gates, a=ONE, b=ONE, c=ONE, d=1.0).mean(), 1.5)


def test_a_small_result_keeps_its_digits_on_both_sides():
    names = list("abcdefgh")
    found = life({"top": ("csp", names)}, **dict.fromkeys(names, ONE))
    times = np.array([1e-30, 1e-3, 5, 50, 600])
    assert_close(found.cdf(times), special.gammainc(8, times), 1e-11)
    assert_close(found.sf(times), special.gammaincc(8, times), 1e-11)
    assert_close(found.ppf(1e-20), special.gammaincinv(8, 1e-20), 1e-10)


def test_a_stiff_module_of_many_states():
    """Each spare of a long row is slower than the last, so a late time takes very many jumps."""
    rates = np.geomspace(1e3, 1e-6, 80)
    found = life(
        {"top": ("csp", list(map(str, range(80))))}, **{str(k): E(x) for k, x in enumerate(rates)}
    )
    times, expected = [1e3, 1e6, 1e8], pf.Hypoexponential(rates)
    assert_close(found.cdf(times), expected.cdf(times), 1e-9)
    assert_close(found.sf(times), expected.sf(times), 1e-9)
    assert_close(found.mean(), (1 / rates).sum())


@pytest.mark.parametrize("fast", [[10], [1e3, 1]])
def test_a_late_time_is_reached_once_the_fast_events_are_over(fast, monkeypatch):
    monkeypatch.delattr("performability.dynamic_trees.module_life.Process")
    rates, times = np.array([*fast, *(1e-7 * np.arange(1, 8))]), np.array([1, 300, 1e4, 1e7, 3e9])
    events = {str(at): E(rate) for at, rate in enumerate(rates)}
    found = life({"top": ("hsp", list(events))}, **events)
    with np.errstate(under="ignore"):
        logs = np.log1p(-np.exp(-np.outer(times, rates))).sum(axis=1)
    assert_close(found.cdf(times), (-np.expm1(-np.outer(times, rates))).prod(axis=1), 1e-10)
    assert_close(found.sf(times), -np.expm1(logs), 1e-9)
    assert found.cdf(1e7) == found.cdf(times)[3]


@pytest.mark.parametrize("t", [1e-9, 0.5, 25])
def test_static_events_beside_a_shared_spare_have_any_law(t):
    wear = stats.weibull_min(2)
    gates = SHARED | {"top": ("and", [("or", ["A", "v"]), ("or", ["B", "w"])])}
    found = life(gates, a=ONE, b=ONE, s=ONE, v=wear, w=wear)
    chain = pf.MarkovChain({(0, 1): 2, (1, 2): 2, (2, 3): 1}, 0).transient(t)
    none, one, both, p, q = chain[0] + chain[1], chain[2], chain[3], wear.sf(t), wear.cdf(t)
    assert_close(found.cdf(t), none * q * q + one * q + both)
    assert_close(found.sf(t), none * p * (1 + q) + one * p)
    assert_close(found.mean(), integrate.quad(found.sf, 0, 20, epsrel=1e-12)[0], 1e-9)


def test_a_dependency_among_static_events_takes_any_law():
    wear = stats.weibull_min(2)
    gates = {"top": ("and", ["a", "b"]), "d": ("pdep", 0.5, ["c", "a", "b"])}
    assert_close(life(gates, a=wear, b=wear, c=wear).cdf(1), F / 2 + (1 - F / 2) * F**2)


def test_a_tree_of_probabilities_alone():
    found = life({"top": ("or", ["a", ("and", ["b", True]), False])}, a=0.5, b={"p": 0.75})
    assert (found.cdf(0), found.sf(5), found.mean()) == (0.625, 0.375, math.inf)


def test_a_tree_is_a_component_and_an_event():
    pair = life({"top": ("csp", ["a", "b"])}, a=ONE, b=ONE)
    system = pf.series(["pair", "pipe"]).lifetime({"pair": pair, "pipe": ONE})
    outer = life({"top": ("or", ["pair", "pipe"])}, pair=pair, pipe=ONE)
    assert_close([system.mean(), outer.mean()], [0.75, 0.75], 1e-10)
    assert_close(pf.cold_standby([pair, ONE]).cdf(2), special.gammainc(3, 2), 1e-7)


def test_rates_dormancies_and_times_broadcast():
    rates, dormancy, times = np.array([1, 2, 4])[:, None, None], np.array([[0], [1]]), [0.5, 90]
    found = life({"top": ("wsp", ["a", "b"])}, a=E(rates), b=(E(rates), dormancy))
    x = rates * times
    assert_close(found.sf(times), np.where(dormancy, 2 - np.exp(-x), 1 + x) * np.exp(-x), 1e-11)
    assert_close(found.mean(), (2 - dormancy / 2) / rates)
    assert found.cdf(np.empty((0, 1, 1, 1))).shape == (0, 3, 2, 1)
    assert life({"top": ("csp", ["a", "b"])}, a=E([]), b=ONE).cdf(1).shape == (0,)


def test_a_row_has_the_same_bits_in_any_batch():
    rates = np.random.default_rng(0).uniform(0.1, 3, 5000)
    gates = SHARED | {"top": ("and", ["A", "B"])}
    found = life(gates, a=E(rates), b=ONE, s=E(2)).cdf(1, workers=2)
    assert found[-1] == life(gates, a=E(rates[-1]), b=ONE, s=E(2)).cdf(1)


def test_symmetric_parts_are_counted():
    names = [f"e{at}" for at in range(200)]
    vote = pf.DynamicFaultTree(
        {"top": ("pand", [("atleast", 100, names), "x"])}, dict.fromkeys([*names, "x"], ONE)
    )
    pool = pf.DynamicFaultTree({"top": ("wsp", names)}, dict.fromkeys(names, (ONE, 0.5)))
    assert (states(vote), states(pool)) == (103, 400)
    assert_close(pool.lifetime().mean(), sum(1 / (1 + k / 2) for k in range(200)))


def test_equal_modules_are_solved_once():
    gates = {at: ("csp", [f"a{at}", f"b{at}"]) for at in range(50)}
    events = {name: E(1) for gate in gates.values() for name in gate[1]}
    found = pf.DynamicFaultTree(gates | {"top": ("and", list(gates))}, events).lifetime()
    assert len(found._lives) == 1
    assert_close(found.cdf(1), (1 - 2 / math.e) ** 50)


@pytest.mark.parametrize("count", [7, 9, 70])
def test_a_module_with_many_outputs_takes_in_the_gates_above(count):
    gates = {f"S{at}": ("csp", [f"a{at}", "s"]) for at in range(count)}
    gates |= {at: ("or", [f"S{at}", f"b{at}"]) for at in range(count)}
    gates["top"] = "atleast", 2, list(range(count))
    events = {x: ONE for at in range(count) for x in (f"a{at}", f"b{at}", "s")}
    tree = pf.DynamicFaultTree(gates, events)
    assert states(tree) < 20
    if count < 10:
        assert_close(tree.lifetime().cdf(0.1), solved(tree, False, True, False)[0].cdf(0.1))


def test_a_large_state_space_is_refused_by_name():
    events = {at: E(1 + at) for at in range(40)}
    gates = {"top": ("or", ["big", 0]), "big": ("pand", [("and", list(range(2, 40))), 1])}
    with pf.limits(memory=2e6), pytest.raises(pf.LimitError, match="the module under 'big' needs"):
        pf.DynamicFaultTree(gates, events).lifetime()


def test_many_patterns_of_outputs_are_refused_by_name():
    gates = {f"S{at}": ("csp", [f"a{at}", "s"]) for at in range(11)}
    gates |= {at: ("or", [f"S{at}", f"w{at}"]) for at in range(11)}
    events = {f"w{at}": stats.weibull_min(2) for at in range(11)}
    events |= {x: ONE for at in range(11) for x in (f"a{at}", "s")}
    tree = pf.DynamicFaultTree(gates | {"top": ("atleast", 2, list(range(11)))}, events)
    with pf.limits(memory=1e7), pytest.raises(pf.LimitError, match="11 outputs of the module"):
        tree.lifetime()


def test_members_and_pickles():
    gates = SHARED | {"top": ("atleast", 2, ["A", "B", ("pand", ["c", True])])}
    gates["d"] = "pdep", 0.5, ["x", "a"]
    events = {"s": (ONE, 0.0), "a": ONE, "b": ONE, "c": ONE, "x": 0.25, "unused": ONE}
    tree = pf.DynamicFaultTree(gates, events)
    assert (tree.top, tree.components, tree.gates) == ("top", tuple("asbxc"), gates)
    assert repr(tree) == "<DynamicFaultTree: top event 'top', 5 events, 2 dynamic modules>"
    expected = tree.lifetime().cdf(1)
    for copy in (pickle.loads(pickle.dumps(tree)), pf.DynamicFaultTree(tree.gates, tree.events)):
        assert copy.lifetime().cdf(1) == expected
    assert pickle.loads(pickle.dumps(tree.lifetime())).cdf(1) == expected


def test_names_stay_text_in_tables_and_drawings():
    tree = pf.DynamicFaultTree({"<top>": ("por<", ["a", True])}, {"a": pf.Erlang(2, 0.5)})
    assert "&lt;top&gt;" in tree._repr_html_()
    assert "<top>" not in tree._repr_html_()
    assert "(no ties)" in tree.to_dot(importance={"a": 1}).replace("\\n", " ")


@pytest.mark.parametrize(
    ("gates", "events", "doubt"),
    [
        ({"S": ("csp", ["a", "b"]), "top": ("or", ["S", "b"])}, {}, "'b' is never dormant"),
        ({"top": ("csp", ["a", "b"])}, {"b": (ONE, 0.5)}, "'b' is a cold spare, but"),
        ({"top": ("hsp", ["a", "b"])}, {"b": (ONE, 0)}, "'b' is a hot spare, but"),
        (
            {"top": ("or", ["c"]), "d": ("fdep", [("or", ["a", ("csp", ["a", "b"])]), "c"])},
            {},
            "'b' is never activated",
        ),
    ],
)
def test_doubtful_dormancy(gates, events, doubt):
    with pytest.warns(pf.ModelWarning, match=doubt):
        pf.DynamicFaultTree(gates, dict.fromkeys("abc", ONE) | events)


@pytest.mark.parametrize(
    ("gates", "events", "message"),
    [
        ([], {}, "gates is"),
        ({}, {}, "none that can fail"),
        ({"t": ("not", ["a"])}, {}, "no negation"),
        ({"t": ("pnad", ["a"])}, {}, "unknown kind 'pnad'; the kinds are and, or, pand"),
        ({"t": ("pand", {"a", "b"})}, {}, "their order matters"),
        ({"t": ("pand", ["a", "z"])}, {}, "undefined 'z'"),
        ({"t": ("pand", ["a", "u"]), "u": ("or", ["t"])}, {}, "cycle: 't' -> 'u' -> 't'"),
        ({"t": ("atleast", 3, ["a", "b"])}, {}, "needs 3 of its arguments"),
        ({"t": ("or", [])}, {}, "at least one argument"),
        ({"a": ("or", ["b"])}, {}, "both a gate and an event"),
        ({"t": ("or", ["a"]), "u": ("or", ["b"])}, {}, "several gates could be the top"),
        ({"t": ("csp", ["a", "b", "b"])}, {}, "lists 'b' twice"),
        ({"t": ("or", ["a"]), "d": ("fdep", ["b", "t"])}, {}, "the gate 't' as a dependent"),
        ({"t": ("or", ["a"]), "d": ("fdep", ["b"])}, {}, "at least two arguments"),
        ({"t": ("or", ["a"]), "d": ("pdep", ["b", "a"])}, {}, r"must be \('pdep', p, args\)"),
        ({"t": ("or", ["a"]), "d": ("pdep", 2, ["b", "a"])}, {}, "p of gate 'd' is 2"),
        ({"t": ("csp", ["a", ("or", ["a", "b"])])}, {}, "overlap: both hold 'a'"),
        ({"t": ("or", [("csp", ["a", "b"]), ("csp", ["a", "c"])])}, {}, "share the primary 'a'"),
        ({"t": ("pand", ["a", "b"])}, {"b": stats.lognorm(1)}, "'b' .* bears on the pand gate 't'"),
        ({"t": ("csp", ["a", "b"])}, {"b": pf.Erlang([1, 2], 1)}, "one number of phases"),
        ({"t": ("or", ["a"])}, {"a": 1.5}, "the probability of event 'a' is 1.5"),
        ({"t": ("or", ["a"])}, {"a": (1e-3, 0.5)}, "a distribution and a dormancy"),
        ({"t": ("or", ["a"])}, {"a": (ONE, 2)}, "the dormancy of event 'a' is 2"),
        ({"t": ("or", ["a", "b"])}, {"a": E([1, 2]), "b": E([1, 2, 3])}, "does not broadcast"),
    ],
)
def test_bad_input(gates, events, message):
    with pytest.raises(pf.ModelError, match=message):
        pf.DynamicFaultTree(gates, dict.fromkeys("abc", ONE) | events)


@pytest.mark.parametrize(
    ("gates", "doubt"),
    [
        ({"top": ("csp", ["a", ("wsp", ["b", "c"])])}, "'c' has no dormancy, and so ages"),
        ({"top": ("or", ["S", "c"]), "S": ("seq", ["a", "b"])}, "the seq 'S' has no output"),
        (
            {"top": ("or", ["a", "B"]), "B": ("or", ["c"])},
            "no gate uses the event 'b'; is 'B' meant",
        ),
    ],
)
def test_likely_mistakes(gates, doubt):
    with pytest.warns(pf.ModelWarning, match=doubt):
        pf.DynamicFaultTree(gates, dict.fromkeys("abc", ONE))


def test_too_many_orders_to_try():
    demands = {f"e{at}": 0.01 * (at + 1) for at in range(14)}
    with pytest.warns(pf.ModelWarning, match="there are too many orders to try"):
        life({"top": ("csp", ["a", ("or", [*demands, "b"])])}, a=ONE, b=ONE, **demands)


def test_rates_over_nine_decades(monkeypatch):
    monkeypatch.delattr("performability.dynamic_trees.module_life.Process")
    rates = 10.0 ** -np.arange(10)
    found = life(
        {"top": ("hsp", list("abcdefghij"))}, **dict(zip("abcdefghij", map(E, rates), strict=True))
    )
    assert_close(found.cdf(1e9), np.prod(-np.expm1(-1e9 * rates)), 1e-10)

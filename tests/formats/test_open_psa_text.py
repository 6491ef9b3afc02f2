"""What the text of the Open-PSA format allows, and where tools differ over it."""

import math
from contextlib import nullcontext

import mpmath
import pytest

import performability as pf
from tests.formats.test_open_psa import TIME, TOP, event, gate, group, model, tag, use
from tests.helpers import assert_close

EITHER = gate("top", tag("or", tag("basic-event", name="a"), tag("basic-event", name="b")))
NEVER = event("b", 0)
FOREIGN = tag("extern-function", name="f")


def warns(message):
    return pytest.warns(pf.ModelWarning, match=rf"m\.xml, line \d+: .*{message}")


def parameter(name, value, **attributes):
    return tag("define-parameter", value, name=name, **attributes)


@pytest.mark.parametrize("top", [EITHER, gate("top", tag("or", use(*"ab")))])
def test_undeclared_basic_events(read, top):
    with warns(r"the 2 events \['a', 'b'\] are not defined"):
        tree = read(model(top, outside="<model-data/>"))
    assert_close(tree.unreliability(q=0.1), 0.19)
    with pytest.raises(pf.ModelError, match="no probability"):
        tree.unreliability()


def test_an_undeclared_event_that_is_named_like_another(read):
    with warns("'pump2' is not defined, so it is a basic event without a probability$"):
        tree = read(model(gate("pump", tag("or", use("pump1", "pump2"))), event("pump1", 0.5)))
    assert tree.probabilities == {"pump1": 0.5}
    with warns("is 'pmp' meant to be 'pump'"):
        read(model(gate("top", tag("basic-event", name="pmp")), event("pump", 0.5)))


@pytest.mark.parametrize(
    "reference",
    [
        tag("gate", name="x"),
        tag("house-event", name="x"),
        tag("event", name="x", type="gate"),
        tag("basic-event", name="T.x"),
    ],
)
def test_other_undeclared_names_are_refused(read, reference):
    with pytest.raises(pf.ModelError, match="line 2: undefined event"):
        read(model(gate("top", reference)))


def house(value):
    return tag("define-house-event", tag("constant", value=value), name="h")


@pytest.mark.parametrize(
    "text",
    [
        model(EITHER, event("a", 0.1), NEVER, event("a", 0.2)),
        model(TOP, event("a", 7), outside=tag("model-data", event("a", 0.2))),
        model(gate("top", use("b")), TOP, event("a", 0.2), NEVER),
        model(TOP, event("a", tag("parameter", name="p")), parameter("p", 1), parameter("p", 0.2)),
        model(gate("top", tag("or", use(*"ah"))), event("a", 0.2), house("true"), house("false")),
        model(TOP, event("a", 0.1, role="private"), event("a", 0.2, role="private")),
        model(TOP, event("a", 0.1), outside=tag("define-fault-tree", event("a", 0.2), name="T")),
    ],
    ids=["event", "elsewhere", "gate", "parameter", "house event", "private", "tree"],
)
def test_the_last_definition_is_used(read, text):
    with warns("is defined again, after .*; the (last one is used|two are joined)"):
        assert_close(read(text).unreliability(), 0.2)


def test_the_formats_own_inclusions(read, tmp_path):
    events = event("a", 0.1) + NEVER
    (tmp_path / "100% data.xml").write_text(tag("opsa-mef", tag("model-data", events)))
    (tmp_path / "value.xml").write_text('<float value="0.1"/>')
    include = '<include file="100% data.xml"/>'
    for text in (
        model(EITHER, outside=include),
        model(EITHER, include),
        model(EITHER, outside=tag("model-data", include)),
        model(EITHER, NEVER, event("a", '<include file="value.xml"/>')),
    ):
        assert_close(read(text).unreliability(), 0.1)
    for attribute, message in [
        ('file="../a.xml"', "outside the model's folder"),
        ('file="absent.xml"', "is not a file"),
        ('file="m.xml"', "cycle"),
        ("", "needs the attribute 'file'"),
    ]:
        with pytest.raises(pf.ModelError, match=message):
            read(model(EITHER, outside=f"<include {attribute}/>"))


@pytest.mark.parametrize("unit", ["years-1", " FIT", "days-1"])
@pytest.mark.parametrize("places", ["definition", "reference", "definition reference", "number"])
def test_a_unit_is_noted_once_wherever_it_is(read, unit, places):
    def at(place):
        return {"unit": unit} if place in places else {}

    rate = parameter("l", tag("float", value="0.01", **at("number")), **at("definition"))
    law = tag("exponential", tag("parameter", name="l", **at("reference")), TIME)
    with warns(f"is in '{unit.strip()}', and units are not converted") as told:
        read(model(EITHER, event("a", law), event("b", law), rate))
    assert len(told) == 1


def test_a_private_name_that_hides_a_public_one(read):
    def text(inside, private, public):
        component = tag("define-component", *inside, name="A")
        top = gate("top", use("A.g"))
        return model(top, private, component, outside=tag("model-data", public))

    events = event("x", 0.5, role="private"), event("x", 0.1)
    parameters = parameter("p", 0.5, role="private"), parameter("p", 0.1)
    for each in (
        text([gate("g", use("x"))], *events),
        text([gate("g", use("y")), event("y", tag("parameter", name="p"))], *parameters),
    ):
        with warns(r"the private .* 'T\.[xp]', which hides the public") as told:
            assert read(each).unreliability() == 0.5
        assert len(told) == 1
    assert read(text([gate("g", use("T.x"))], *events)).unreliability() == 0.5


VALVE = 1e-4, 1e-4, 0.1, 720, 100, 0.01, 2, tag("bool", value="false"), 1, 0, TIME


def test_a_periodic_test_with_11_arguments(read):
    law = tag("periodic-test", *VALVE)
    assert read(model(EITHER, NEVER, event("a", law))).unreliability() == pytest.approx(
        0.0147421, abs=5e-8
    )
    assert_close(read(model(TOP, event("a", 0.1), event("spare", law))).unreliability(), 0.1)


def phase_by_phase(
    rate, test_rate, repair, period, first, breaks, duration, available, finds, restart, t
):
    """The states are working, failed, in repair, and under test either working or failed."""
    breaks, finds, restart = map(mpmath.mpf, (breaks, finds, restart))
    flow, begin, end = mpmath.zeros(5), mpmath.zeros(5), mpmath.zeros(5)
    flow[0, 1], flow[3, 4] = rate, test_rate
    flow[2, 0], flow[2, 1] = repair * (1 - restart), repair * restart
    for state in range(5):
        flow[state, state] = -sum(flow[state, :])
    begin[0, 3], begin[0, 4], begin[1, 4], begin[2, 2] = 1 - breaks, breaks, 1, 1
    end[0, 0] = end[1, 1] = end[2, 2] = 1
    end[3, 0], end[3, 1], end[4, 2], end[4, 1] = 1 - restart, restart, finds, 1 - finds
    state, now = mpmath.matrix([[1, 0, 0, 0, 0]]), 0
    for start in range(first, t, period):
        for at, jump in ((start, begin), (start + duration, end)):
            if at < t:
                state, now = state * mpmath.expm(flow * (at - now)) * jump, at
    state *= mpmath.expm(flow * (t - now))
    return float(state[1] + state[2] + state[4] + state[3] * (1 - available))


@pytest.mark.parametrize(
    "arguments",
    [
        (0.01, 0.03, 0.2, 30, 5, 0.02, 4, 1, 0.8, 0),
        (0.01, 0.03, 0.05, 30, 5, 0.02, 4, 0, 0.8, 0.1),
        (0.1, 0, 0.1, 30, 5, 0, 30, 1, 0.5, 0.3),
        (0.01, 0.03, 0, 30, 0, 1, 0, 0, 0, 0),
        (1e-20, 3e-20, 5, 30, 5, 0, 4, 1, 0.9, 0),
        (1e-20, 0, 5, 30, 5, 0.5, 4, 1, 1, 0),
    ],
)
def test_an_imperfect_test_in_each_phase(read, arguments):
    times = [0, 3, 5, 7, 9, 20, 35, 67, 100, 178]
    with warns("In SCRAM it follows only a repair") if arguments[-1] else nullcontext():
        text = model(TOP, event("a", tag("periodic-test", *arguments, TIME)))
        found = read(text, mission_time=times).unreliability()
    with mpmath.workdps(50):
        assert_close(found, [phase_by_phase(*arguments, t) for t in times], 1e-12)


def test_a_perfect_test_agrees_with_the_short_form_after_many_periods(read):
    forms = (1e-9, 0.1, 8, 3), (1e-9, 0, 0.1, 8, 3, 0, 0, 1, 1, 0)
    texts = [model(TOP, event("a", tag("periodic-test", *x, TIME))) for x in forms]
    short, long = (read(x, mission_time=[100, 1e15, 1e300]).unreliability() for x in texts)
    assert_close(long, short)


@pytest.mark.parametrize(
    ("at", "value", "message"),
    [(6, 721, "longer than its period"), (7, 0.5, "true or false"), (8, 2, "test coverage")],
)
def test_a_periodic_test_that_cannot_be(read, at, value, message):
    law = tag("periodic-test", *VALVE[:at], value, *VALVE[at + 1 :])
    with pytest.raises(pf.ModelError, match=f"line 3: .*{message}"):
        read(model(TOP, event("a", law)))


@pytest.mark.parametrize(
    "spare",
    [
        event("x", FOREIGN),
        event("x", tag("Weibull", 1, 2, TIME)),
        event("x", tag("parameter", name="p")) + parameter("p", FOREIGN),
        group("beta-factor", FOREIGN, members="xy"),
    ],
)
def test_what_is_not_supported_matters_only_under_the_top(read, spare):
    with warns("not supported.*; the top event does not depend on it") as told:
        assert_close(read(model(TOP, event("a", 0.1), spare)).unreliability(), 0.1)
    assert len(told) == 1
    with pytest.raises(pf.ModelError, match="is not supported"):
        read(model(gate("top", use("x")), spare))


def test_no_label_attribute_or_container_is_needed(read):
    notes = tag("label", "A pump") + tag("attributes", tag("attribute", name="room", value="1"))
    law = tag("exponential", 1e-4, TIME)
    for text in (
        model(notes, gate("top", notes + use("a")), event("a", notes, law), outside=notes),
        model(TOP, event("a", law), outside='<model-data/><define-fault-tree name="empty"/>'),
    ):
        assert_close(read(text).unreliability(), -math.expm1(-0.876))

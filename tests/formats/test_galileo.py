import gzip
import math

import pytest
from scipy import stats

import performability as pf
from tests.helpers import assert_close

PUMPS = """\
toplevel "dry";
"dry" and "A" "B";
"A" csp "a" "s";
"B" csp "b" "s";
"a" lambda=0.5;
"b" lambda=0.5;
"s" lambda=0.5;
"""


@pytest.fixture
def read(tmp_path):
    def read(text, name="tree.dft"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return pf.read_galileo(tmp_path / name)

    return read


@pytest.mark.parametrize(
    "text",
    [
        PUMPS.replace('"', ""),
        PUMPS.replace("\n", " "),
        PUMPS.replace("\n", "\r\n").encode("utf-8-sig"),
        PUMPS.replace("\n", "\r"),
        PUMPS.encode("utf-16"),
        "\n".join(reversed(PUMPS.splitlines())),
        PUMPS.replace(";", " /* a; \n b */ ;; // c; d"),
        PUMPS.replace("=", " = ").replace(" ", "\t\n"),
        PUMPS.replace(' "', " \u201c").replace('";', "\u201d;").replace(" ", "\u00a0"),
        PUMPS.replace("csp", "CSP").replace("lambda", "Lambda").replace("toplevel", "TOPLEVEL"),
        PUMPS.replace("0.5", "5E-1 repair=0 phases=1"),
        PUMPS.replace("lambda=0.5", "shape=1 rate=2"),
        PUMPS.replace('"s"', '"the spare; // pump=3"').replace('"a"', '"toplevel"'),
        PUMPS.replace("and", "2of2"),
        PUMPS.replace("and", "vot2"),
    ],
)
def test_ways_of_writing_one_tree(read, text):
    assert_close(read(text).lifetime().mean(), 4)


def test_a_compressed_file(read):
    assert read(gzip.compress(PUMPS.encode()), "tree.dft.gz").components == ("a", "s", "b")


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("lambda=2 phases=3", stats.gamma(3, scale=0.5).cdf(1)),
        ("lambda=0 phases=3", 0),
        ("prob=0.25 dorm=0", 0.25),
        ("shape=2 rate=4", -math.expm1(-1 / 16)),
        ("mean=-1 stddev=2", stats.norm.cdf(0.5)),
    ],
)
def test_laws(read, law, expected):
    assert_close(read(f"toplevel a; a {law};").lifetime().cdf(1), expected)


def test_every_gate(read):
    tree = read(
        "toplevel t; t 2of3 p q r d; p pand<= a b; q por< a c; r spare e f; d pdep = 0.5 a c;"
        "m mutex a g; s seq g b; x fdep g f;" + "".join(f"{x} lambda=1;" for x in "abcefg")
    )
    assert tree.gates == {
        "t": ("atleast", 2, ["p", "q", "r"]),
        "p": ("pand", ["a", "b"]),
        "q": ("por-excl", ["a", "c"]),
        "r": ("wsp", ["e", "f"]),
        "d": ("pdep", 0.5, ["a", "c"]),
        "m": ("mutex", ["a", "g"]),
        "s": ("seq", ["g", "b"]),
        "x": ("fdep", ["g", "f"]),
    }


@pytest.mark.parametrize("name", ["cov", "res", "interval"])
def test_ignored_attributes(read, name):
    with pytest.warns(pf.ModelWarning, match=f"line 5: {name}= is ignored, here and in 2 more"):
        assert_close(read(PUMPS.replace("0.5", f"0.5 {name}=1")).lifetime().mean(), 4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('toplevel "dry";', "", "no statement 'toplevel"),
        ('toplevel "dry"', 'toplevel "wet"', "line 1: nothing defines the name 'wet'"),
        ('toplevel "dry";', 'toplevel "dry"', "line 1: toplevel must be followed by one name"),
        ('"a" lambda', 'toplevel A; "a" lambda', "line 5: toplevel is given twice"),
        ('"b" "s"', '"b"\n"t"', "line 5: nothing defines the name 't'"),
        ('"b" lambda', '"a" lambda', "line 6: 'a' is defined twice; first on line 5"),
        ('"a" "s"', '"a" "dry"', "line 2: the gates form a cycle"),
        ('"b" "s"', '"a" "s"', "line 4: .* share the primary 'a'"),
        ('"s" lambda=0.5', '"s" or "b"', "line 6: the spare modules 's' and 'b' overlap"),
        ("and", "2of3", "line 2: the vote 'dry' is out of 3, but has 2 children"),
        ("and", "vot3", "line 2: the vote 'dry' needs 3"),
        ("and", "0of2", "line 2: the vote 'dry' needs 0"),
        ("and", "adn", "line 2: gate 'dry' has the unknown type 'adn'"),
        ('"dry" and', '# A note\n"dry" and', "line 2: a comment begins with //"),
        ("and", "2insp4", "line 2: .* repair and inspection are not supported"),
        ("and", "pdep", "line 2: gate 'dry' needs its probability"),
        ("and", "mutex", "line 2: the top is the mutex 'dry'"),
        ('"B";', '"B"', "line 2: gate 'dry' runs into the next statement"),
        ('"b" "s";', '"b" "s"', "line 4: gate 'B' runs into the next statement"),
        ('"a" lambda=0.5;', '"a" lambda=0.5', "line 5: .* is a ';' missing"),
        ('"s" lambda=0.5;', '"s" lambda=0.5', "line 7: the last statement does not end"),
        ('"s" lambda=0.5;', '"s" lambda=0.5; /*', "line 7: a comment is opened"),
        ('"s" lambda', '"s lambda', "line 7: a quote is opened"),
        ('"s" lambda=0.5', '"s"', "line 7: 's' must be a name, and then"),
        ('"s" lambda=0.5', "param x", "line 7: parameters are not supported"),
        ("0.5", "0,5", "line 5: lambda of event 'a' is '0,5'.*decimal point"),
        ("0.5", "-1", "line 5: lambda of event 'a' is '-1'"),
        ("0.5", "nan", "line 5: lambda of event 'a' is 'nan'"),
        ("0.5", "1 dorm=2", "line 5: dorm of event 'a' is '2'"),
        ("0.5", "1 repair=2", "line 5: .* repair is not supported"),
        ("0.5", "1 lambda=2", "line 5: event 'a' has lambda= twice"),
        ("0.5", "1 prob=0.5", "line 5: event 'a' has lambda= and prob="),
        ("0.5", "1 phases=1.5", "line 5: phases= of event 'a' must be a whole number"),
        ("0.5", "1 repl=3", "line 5: event 'a' has repl="),
        ("lambda", "lamda", "line 5: .* unknown attribute 'lamda'.*'lambda'"),
        ("lambda", "rate", "line 5: event 'a' has rate=, but needs exactly one of"),
        ('"s" lambda=0.5', '"s" shape=2 rate=1', "line 7: event 's' .* bears on the csp gate 'A'"),
    ],
)
def test_mistakes_name_their_line(read, old, new, message):
    assert old in PUMPS
    with pytest.raises(pf.ModelError, match=message):
        read(PUMPS.replace(old, new))

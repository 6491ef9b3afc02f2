"""Input that is huge, or that is small and asks for much, ends soon in the library's own error."""

import time

import pytest

import performability as pf
from tests.formats.test_open_psa import EVENTS, TOP, XI, event, gate, group, model, tag, use
from tests.helpers import peak_bytes

MEMORY = 5e7
N = 100_000
DRN = "@type: CTMC\n@nr_states\n{}\n@model\n"
READERS = {
    "a.csv": lambda path: pf.read_network(path, "all"),
    "a.gml": lambda path: pf.read_network(path, "all"),
    "a.graphml": lambda path: pf.read_network(path, "all"),
    "a.xml": pf.read_fault_tree,
    "a.tra": pf.read_chain,
    "a.drn": pf.read_chain,
    "t.csv": lambda path: pf.sweep(lambda **_: 0, table=path, chunk_rows=N),
    "a.toml": lambda path: pf.read_model(path).solve(),
}


def refused(folder, files, message, seconds=20):
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    name = next(iter(files))

    def call():
        with (
            pf.limits(memory=MEMORY, seconds=seconds),
            pytest.raises((pf.LimitError, pf.ModelError), match=message),
        ):
            READERS[name](folder / name)

    start = time.process_time()
    peak = peak_bytes(call)
    return peak < MEMORY and time.process_time() - start < 20


@pytest.fixture(scope="module", autouse=True)
def _modules_loaded():
    return pf.read_network, pf.read_fault_tree, pf.read_chain, pf.sweep, pf.read_model


@pytest.mark.parametrize("name", READERS)
def test_a_huge_file(tmp_path, name):
    assert refused(tmp_path, {name: "x" * 6_000_000}, "past the memory limit")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "source,target\n" + "a,b\n" * N),
        ("a.gml", "graph [ " + "a 1 " * N + "]"),
        ("a.graphml", "<graphml>" + "<a/>" * N),
        ("a.xml", "<opsa-mef>" + "<a/>" * N),
        ("a.tra", f"1 {N}\n0" + " 1:0" * N),
        ("a.drn", DRN.format(1) + "state 0 init\naction 0\n" + "0 : 1\n" * N),
        ("t.csv", 'a\n1"\n' + "1\n" * N),
    ],
    ids=lambda value: value if value in READERS else "",
)
def test_the_time_limit(tmp_path, name, text):
    assert refused(tmp_path, {name: text}, "passed the time limit", seconds=0.01)


def doubling(levels):
    files = {"a.xml": model(TOP, EVENTS, outside='<xi:include href="0.xml"/>')}
    for level in range(levels):
        inside = f'<xi:include href="{level + 1}.xml"/>' * 2 * (level < levels - 1)
        files[f"{level}.xml"] = f"<opsa-mef {XI}>{inside}</opsa-mef>"
    return files


def groups(count, size, letters=1):
    return model(
        gate("top", use("a")),
        event("a"),
        *(
            group(
                "MGL",
                *[0.5] * (size - 1),
                members=[f"{'m' * letters}{at}_{x}" for x in range(size)],
            ).replace('"G"', f'"G{at}"')
            for at in range(count)
        ),
    )


LAUGHS = '<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]><a>&b;</a>'
SPACE = f'<graphml xmlns:p="{"u" * N}" ' + " ".join(f'p:a{at}=""' for at in range(5000)) + "/>"
BLOCKS = 'format = 1\nkind = "blocks"\ngroups.g = { needs = 1, parts = ["a"] }\n'
CASES = {
    "nested TOML lists": ({"a.toml": "a = " + "[" * N}, "nests too deeply"),
    "nested TOML keys": ({"a.toml": "a." * N + "a = 1"}, "nests too deeply"),
    "a count in a model": (
        {"a.toml": BLOCKS + "components.a = { reliability = 0.5, count = 1_000_000_000 }"},
        "count|memory limit",
    ),
    "states in PRISM": ({"a.tra": "2000000000 0\n"}, "memory limit"),
    "entries in PRISM": ({"a.tra": f"1 {10**18}\n0 0 2\n"}, "may be truncated"),
    "digits in PRISM": ({"a.tra": "9" * N + " 0\n"}, "must be a whole number"),
    "one long line": ({"a.tra": "1 1\n0" + " 1:0" * 900_000}, "memory limit"),
    "many rewards": (
        {"a.tra": f"{N} 0\n"} | {f"a{at}.srew": f"{N} 0\n" for at in range(1, 99)},
        "memory limit",
    ),
    "a long label": ({"a.tra": "1 0\n", "a.lab": "1" * 4 * N}, "expected labels"),
    "states in DRN": ({"a.drn": DRN.format(2_000_000_000)}, "more than the file holds"),
    "rewards in DRN": (
        {"a.drn": DRN.format(N) + f"state 0 [{'1,' * 999}1]\n//{'x' * N}"},
        "memory limit",
    ),
    "a long state": (
        {"a.drn": DRN.format(1) + f"state 0 !{'1' * N}{' ' * N}]"},
        "expected a state",
    ),
    "a long placeholder": ({"a.drn": f"@placeholders\n$0 : {'1' * N}"}, "longer than"),
    "nested lists": ({"a.gml": "a [" * N}, "nested more than 100"),
    "nested GraphML": ({"a.graphml": "<a>" * N}, "nested more than 100"),
    "nested formulas": ({"a.xml": model(gate("top", "<not>" * N))}, "nested more than 100"),
    "entities": ({"a.graphml": LAUGHS}, "entity expansion"),
    "default attributes": ({"a.xml": '<!DOCTYPE a [<!ATTLIST a b CDATA "c">]><a/>'}, "default"),
    "a long namespace": ({"a.graphml": SPACE}, "holds 0 <graph>"),
    "nested inclusions": (doubling(120), "nested more than 100"),
    "a big group": ({"a.xml": groups(1, 40)}, "memory limit"),
    "many groups": ({"a.xml": groups(20, 10, 900)}, "memory limit"),
    "long members": ({"a.xml": groups(1, 14, 900)}, "memory limit"),
    "a long container": ({"a.xml": model(tag("define-component", name="c" * N))}, "longer than"),
    "a long reference": ({"a.xml": model(gate("top", use("ab" * N)), EVENTS)}, "undefined event"),
    "a run of accents": ({"a.gml": "1" + "\u0301\u0316" * N}, "where a key must be"),
    "a long number": ({"a.csv": f"source,target,reliability\na,b,{'1' * N}x"}, "must be a number"),
    "a long cell": ({"a.csv": f"source,target\na,{'b' * 2 * N}"}, "is not CSV"),
    "many columns": ({"t.csv": ",".join(f"c{at}" for at in range(5000))}, "more than 4096 columns"),
    "an open quote": ({"t.csv": 'a\n"' + "x\n" * N}, "is a quote missing"),
    "one long string": ({"t.csv": f"a\n{'x' * N}\n" + "y\n" * N}, "memory limit"),
}


@pytest.mark.parametrize(("files", "message"), CASES.values(), ids=CASES)
def test_a_small_file_that_asks_for_much(tmp_path, files, message):
    assert refused(tmp_path, files, message)


def test_inclusions_that_double(tmp_path, monkeypatch):
    monkeypatch.setattr("performability.formats.open_psa.includes._MOST_REPEATS", 20)
    assert refused(tmp_path, doubling(40), "included more than 20 times")


def test_long_chains_of_gates_and_parameters_need_no_recursion(tmp_path):
    gates = [gate(f"g{at}", tag("not", use(f"g{at + 1}"))) for at in range(2000)]
    parameters = [
        tag("define-parameter", tag("parameter", name=f"p{at + 1}"), name=f"p{at}")
        for at in range(2000)
    ]
    value = tag("parameter", name="p0")
    for _ in range(95):
        value = tag("normal-deviate", value, 0)
    ends = event("g2000", value), tag("define-parameter", 0.25, name="p2000")
    (tmp_path / "a.xml").write_text(model(*gates, *parameters, *ends))
    assert pf.read_fault_tree(tmp_path / "a.xml").unreliability() == 0.25

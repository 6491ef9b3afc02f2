"""A model answers from its files as they were when it was read."""

import math
import pickle

import pytest

import performability as pf
from tests.formats.test_open_psa import TIME, TOP, event, model, tag
from tests.helpers import assert_close

DATA = tag("opsa-mef", tag("model-data", event("a", tag("exponential", 0.25, TIME))))
FILES = {
    "fault-tree": {
        "m.toml": 'file = "a.xml"\ntime_unit = "hours"\n',
        "a.xml": model(TOP, outside='<include file="data.xml"/>'),
        "data.xml": DATA,
    },
    "chain": {
        "m.toml": 'file = "a.tra"\nfailed = "down"\n',
        "a.tra": "2 1\n0 1 0.25\n",
        "a.lab": '0="init" 1="down"\n0: 0\n1: 1\n',
    },
}


def write(folder, kind, files):
    for name, text in files.items():
        if name == "m.toml":
            text = f'format = 1\nkind = "{kind}"\ntime = 2\n{text}[sweep]\ntime = [2, 4]\n'
        (folder / name).write_text(text)
    return folder / "m.toml"


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("change", ["edited", "removed"])
def test_files_that_change_after_reading(tmp_path, monkeypatch, kind, change):
    write(tmp_path, kind, FILES[kind])
    monkeypatch.chdir(tmp_path)
    first = pf.read_model("m.toml")
    monkeypatch.chdir(tmp_path.parent)
    for path in tmp_path.iterdir():
        if change == "edited":
            path.write_text(path.read_text().replace("0.25", "0.5").replace("1: 1", "0: 1"))
        else:
            path.unlink()
    expected = [-math.expm1(-0.5), -math.expm1(-1)]
    for each in (first, pickle.loads(pickle.dumps(first))):
        assert_close(each.solve()["unreliability"], expected[0])
        assert_close(each.curve([2, 4])["unreliability"], expected)
        assert_close(each.replace({"time": 4}).solve()["unreliability"], expected[1])
        assert_close(each.sweep(progress=False)["unreliability"].to_pylist(), expected)


@pytest.mark.parametrize("kind", FILES)
def test_a_new_model_reads_the_new_files(tmp_path, kind):
    pf.read_model(write(tmp_path, kind, FILES[kind])).solve()
    edited = {name: text.replace("0.25", "0.5") for name, text in FILES[kind].items()}
    found = pf.read_model(write(tmp_path, kind, edited)).solve()
    assert_close(found["unreliability"], -math.expm1(-1))


def test_another_kind_of_chain_comes_from_the_same_reading(tmp_path):
    files = {
        "m.toml": 'file = "a.tra"\nfailed = 1\ndiscrete = false\n',
        "a.tra": "2 2\n0 0 0.5\n0 1 0.5\n",
    }
    first = pf.read_model(write(tmp_path, "chain", files))
    (tmp_path / "a.tra").write_text("2 1\n0 1 1\n")
    assert_close(first.replace({"discrete": True}).solve()["unreliability"], 0.75)

"""The pickles here were made by releases and are never edited: every later one must open them."""

import contextlib
import pickle
from functools import partial
from pathlib import Path

import pytest

import performability as pf
from performability.sweeps.fingerprint import function_fingerprint
from tests.helpers import assert_close, run_python
from tests.pickles.models import MODELS

TOP = Path(__file__).parents[2]  # The pickled model files name their own files from there.

with contextlib.chdir(TOP):
    RELEASED = {
        name: model
        for file in sorted(Path(__file__).parent.glob("*.pickle"))
        for name, model in pickle.loads(file.read_bytes()).items()
    }


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_pickle_answers_like_a_new_model(name, monkeypatch):
    monkeypatch.chdir(TOP)
    make, question = MODELS[name]
    assert_close(question(RELEASED[name]), question(make()), 1e-9)
    assert_close(question(pickle.loads(pickle.dumps(RELEASED[name]))), question(make()), 1e-9)


def test_a_moved_module_is_found_before_the_library_is_imported():
    code = (
        "import pickle; print(pickle.loads(b'cperformability.systems.bounds\\nBounds\\n.')(0, 1))"
    )
    assert run_python(code).strip() == "Bounds(lower=0, upper=1)"


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("fault tree", "fd413c1b0ce8e2fb"),
        ("cuts", "63786af387914ec7"),
        ("given paths", "1689884e98cb8258"),
        ("bounds", "f2da19d466b294b5"),
        ("network", "d6f1786fd62a1f32"),
        ("chain", "3e4ad8480ebddc78"),
        ("staged unit", "7df9c6ad4de5a3e6"),
        ("own series", "7efb7b1d52ed683f"),
    ],
)
def test_a_move_keeps_the_released_digest_of_a_function_that_holds_a_model(name, digest):
    assert function_fingerprint(partial(print, MODELS[name][0]())).startswith(digest)


@pytest.mark.parametrize("name", MODELS)
def test_using_a_model_does_not_change_its_digest(name, monkeypatch):
    monkeypatch.chdir(TOP)
    make, question = MODELS[name]
    model = make()
    before = function_fingerprint(partial(print, model))
    question(model)
    assert function_fingerprint(partial(print, model)) == before


def test_the_order_of_a_chains_rates_counts_only_where_it_is_read():
    def digests(ask):
        rates = [((0, 1), 1), ((1, 0), 2), ((0, 2), 3)]
        chains = (pf.MarkovChain(dict(x), 0) for x in (rates, [rates[0], rates[2], rates[1]]))
        return {function_fingerprint(partial(ask, chain)) for chain in chains}

    assert len(digests(lambda chain: chain.probability([2], 1))) == 1
    assert len(digests(lambda chain: chain.reward_gradient({2: 1}, 1))) == 2

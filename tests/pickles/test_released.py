"""The pickles here were made by releases and are never edited: every later one must open them."""

import contextlib
import pickle
from pathlib import Path

import pytest

from tests.helpers import assert_close
from tests.pickles.models import MODELS

TOP = Path(__file__).parents[2]  # The pickled model files name their own files from there.

with contextlib.chdir(TOP):
    RELEASED = pickle.loads(Path(__file__).with_name("16e454c.pickle").read_bytes())


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_pickle_answers_like_a_new_model(name, monkeypatch):
    monkeypatch.chdir(TOP)
    make, question = MODELS[name]
    assert_close(question(RELEASED[name]), question(make()), 1e-9)
    assert_close(question(pickle.loads(pickle.dumps(RELEASED[name]))), question(make()), 1e-9)

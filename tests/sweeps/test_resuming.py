import os
import shutil
import sys
import types

import numpy as np
import pytest

import performability as pf
from tests.sweeps import released
from tests.sweeps.test_folders import contents

CHANGED = "holds other results than this sweep gives now"
MODEL = """\
format = 1
kind = "blocks"
components.a = { unreliability = 0.@ }
groups.s = { needs = 1, parts = ["a"] }
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Sweeps a function that the fingerprint cannot see, and gives the sizes of its calls."""
    unseen = types.ModuleType("unseen")
    monkeypatch.setitem(sys.modules, "unseen", unseen)

    def function(**columns):
        import unseen

        unseen.sizes.append(len(columns["x"]))
        return unseen.function(**columns)

    def run(hidden, **options):
        unseen.function, unseen.sizes = hidden, []
        given = {"grid": {"x": np.arange(6400.0)}, "out": tmp_path, "chunk_rows": 100}
        pf.sweep(function, **given | options)
        return unseen.sizes

    return run


@pytest.mark.parametrize(
    "code",
    [
        "def f(x):\n    from config import K\n    return x * K",
        "import config\ndef g(x, c): return x * c.K\ndef f(x): return g(x, config)",
        "import config\ndef f(x, c=config): return x * c.K",
        "import config\ndef f(x): return x * getattr(config, 'K')",
        "import functools as t\ndef g(x, k): return x * k\n"
        "f = t.update_wrapper(t.partial(g, k=@), g)",
        "g = np.frompyfunc(lambda x: x * @, 1, 1)\ndef f(x): return g(x).astype(float)",
        "def f(x): return x * f.k\nf.k = @",
        "def f(x): return 10 * x * pf.read_model('m.toml').solve()['unreliability']",
    ],
)
@pytest.mark.parametrize("finished", [False, True])
def test_changes_that_a_fingerprint_misses(tmp_path, monkeypatch, code, finished):
    monkeypatch.chdir(tmp_path)
    config = types.ModuleType("config")
    monkeypatch.setitem(sys.modules, "config", config)

    def sweep(k):
        config.K, scope = k, {"np": np, "pf": pf}
        (tmp_path / "m.toml").write_text(MODEL.replace("@", str(k)))
        exec(code.replace("@", str(k)), scope)
        return pf.sweep(scope["f"], grid={"x": [1.0] * 4}, out="out", chunk_rows=2).to_table()

    first = sweep(2)
    if not finished:
        (tmp_path / "out" / "part-000000000001.parquet").write_bytes(b"damaged")
    before = contents(tmp_path / "out")
    with pytest.raises(pf.ModelError, match="'value' is 2 in row 0, but the function gives 3"):
        sweep(3)
    assert contents(tmp_path / "out") == before
    assert sweep(2) == first


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (lambda x: x, lambda x: x * (1 + 2e-7)),
        (lambda x: x * 1e-300, lambda x: x * 2e-300),
        (lambda x: x, lambda x: x + (x == 6399)),
        (lambda x: x, lambda x: x + ((x > 2000) & (x < 3000))),
        (lambda x: x, lambda x: x + (x % 100 > 20) * (x % 100 < 80)),
        (lambda x: x, lambda x: x * np.nan),
        (lambda x: x + 1, lambda x: x + np.inf),
        (lambda x: x + np.inf, lambda x: x - np.inf),
        (lambda x: x, lambda x: {"value": x, "more": x}),
        (lambda x: x, lambda x: np.stack([x, x], -1)),
        (lambda x: x, lambda x: x.astype(str)),
        (lambda x: x > 0, lambda x: x < 0),
        (lambda x: np.full(len(x), "up"), lambda x: np.full(len(x), "down")),
        (lambda x: np.stack([x, x], -1), lambda x: np.stack([x, -x], -1)),
        (lambda x: np.cumsum(x), lambda x: np.cumsum(x) + (x > 6300)),
    ],
)
def test_any_difference_is_refused(run, old, new):
    run(old)
    with pytest.raises(pf.ModelError, match=CHANGED):
        run(new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (lambda x: x, lambda x: x * (1 + 5e-8)),
        (lambda x: x * np.nan,) * 2,
        (lambda x: x - np.inf,) * 2,
        (lambda x: {"a": x, "b": -x}, lambda x: {"b": -x, "a": x.astype(int)}),
    ],
)
def test_the_same_results_cost_a_few_rows(run, old, new):
    run(old)
    assert run(new) == [3] * 8


@pytest.mark.parametrize("function", [lambda x: x.cumsum(), lambda x: x.reshape(10, 10).T.ravel()])
def test_a_function_may_depend_on_its_chunk(run, tmp_path, function):
    run(function)
    (tmp_path / "part-000000000005.parquet").unlink()
    assert run(function).count(100) == 3 + 1


def test_a_function_that_disagrees_with_itself_is_exempt(run):
    rng = np.random.default_rng(0)
    run(lambda x: rng.random(len(x)))
    assert run(lambda x: rng.random(len(x))) == [3, 100, 100]


def test_a_coin_that_repeats_itself_by_chance_is_exempt(run):
    tosses = iter([True, False, False, False, True])
    for calls in (1, 4):
        assert len(run(lambda x: [next(tosses)], grid={"x": [1]})) == calls


def test_rounding_noise_is_no_excuse(run):
    rng = np.random.default_rng(0)
    run(lambda x: x)
    with pytest.raises(pf.ModelError, match=CHANGED):
        run(lambda x: x * rng.normal(2, 1e-12))


def test_a_key_vouches_for_the_function(run):
    run(lambda x: x, key="mine")
    assert run(lambda x: -x, key="mine") == []


def test_a_function_that_now_fails_on_stored_rows(run):
    run(lambda x: x)
    with pytest.raises(ZeroDivisionError, match=r"(?s)rows 0 to 99.*as a check"):
        run(lambda x: 1 / 0)


def test_stored_inputs_come_back_as_they_were(run):
    table = {"x": np.ones((9, 2, 3), "f4"), "n": np.ones(9, "u1"), "h": np.ones(9, "f2")}
    table |= {"word": ["é"] * 9, "on": [True] * 9}

    def types_of(**columns):
        found = str([(x.dtype, x.shape[1:]) for x in columns.values()])
        return np.full(len(columns["x"]), found)

    assert [run(types_of, grid=None, table=table) for _ in range(2)] == [[9], [3]]


def test_what_systems_leave_in_a_folder(run, tmp_path):
    run(lambda x: x)
    (tmp_path / "part-000000000005.parquet").unlink()
    for name in ("._part-000000000000.parquet", "._.DS_Store", ".nfs00000000012a4b3c00000001"):
        (tmp_path / name).write_bytes(b"\0\5\26\7")
    for name in (".ipynb_checkpoints", "lost+found"):
        (tmp_path / name).mkdir()
    assert run(lambda x: x).count(100) == 1
    assert len(os.listdir(tmp_path)) == 1 + 64 + 5


@pytest.mark.parametrize("name", ["function", "file-axis", *released.AXES])
def test_the_releases_folders_resume(tmp_path, name):
    if name == "function" and sys.version_info[:2] != (3, 11):
        pytest.skip("a function's fingerprint holds for one version of Python")
    out = shutil.copytree(released.FOLDERS / name, tmp_path / "out")
    before = contents(out)
    stored = released.sweep(name, tmp_path).to_table().to_pandas()
    assert contents(out) == before
    max(out.glob("part-*")).unlink()
    again = released.sweep(name, tmp_path).to_table().to_pandas()
    np.testing.assert_allclose(
        again.select_dtypes("number"), stored.select_dtypes("number"), rtol=1e-7
    )


def test_the_releases_folder_notices_a_second_file(tmp_path):
    shutil.copytree(released.FOLDERS / "file-axis", tmp_path / "out")
    released.sweep("file-axis", tmp_path)
    (tmp_path / "b.csv").write_text(released.PARTS.replace("100000", "500"))
    with pytest.raises(pf.ModelError, match=f"{CHANGED}.* in row 1"):
        released.sweep("file-axis", tmp_path)


def test_one_random_output_does_not_exempt_the_others(tmp_path):
    factor = tmp_path / "factor"

    def function(x):
        return {"y": x * float(factor.read_text()), "noise": np.random.default_rng().random(len(x))}

    def run():
        return pf.sweep(function, grid={"x": [1.0] * 4}, out=tmp_path / "out", chunk_rows=2)

    factor.write_text("2")
    assert run().to_table() == run().to_table()
    factor.write_text("3")
    with pytest.raises(pf.ModelError, match="'y' is 2 in row"):
        run()

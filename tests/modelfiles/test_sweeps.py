import pytest

import performability as pf
from tests.helpers import assert_close
from tests.modelfiles.files import FIXTURES, PUMPS, read
from tests.sweeps import released


def swept(tmp_path, name, axes):
    for path in FIXTURES.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    text = (FIXTURES / f"{name}.toml").read_text(encoding="utf-8").partition("[sweep]")[0]
    return read(tmp_path, f"{text}\n[sweep]\n{axes}")


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("blocks", 'c = [0.5, 1]\n"cooling.element_coverage" = [0.5, 0.7]\nstages = [1, 3]'),
        ("repairable", 'task.coupling = ["exact", "product"]\npump.repair_time = [1, 20]'),
        ("network", "c.one_way = [true, false]\ndefaults.reliability = [0.5, 0.999999999999]"),
        ("capacity", "gas.capacity = [40, 70.5]\nload_factor = [0.5, 1]\ngas.count = [1, 3]"),
        ("chain", 'time = ["1 h", "1 y"]\nrewards.ok = [1, 2]\ninitial.ok = [0.5, 1]'),
        ("array", 'parity = [1, 3]\narray.rebuild = ["serial", "parallel"]\nafr = [0.01, 0.1]'),
        ("versions", "A.time = [3, 25]\ndeadline = [25, 40]\ninput.probability = [0, 0.1]"),
        ("fault-tree", 'time = ["1 d", "1 y"]\nvalve = [0, 0.5]'),
    ],
)
def test_each_row_is_the_model_at_its_values(tmp_path, name, axes):
    model = swept(tmp_path, name, axes)
    rows = model.sweep(measures=model.measures, workers=2).to_pylist()
    assert len(rows) == 2 ** len(axes.splitlines())
    for row in rows:
        values = {key: x for key, x in row.items() if key != "row" and key not in model.measures}
        for measure, value in (
            model.replace(values | {"time_unit": model.time_unit}).solve().items()
        ):
            assert_close(row[measure], value, 1e-8)


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ('afr = { from = "10 %", to = "30 %", step = "10 %" }', [0.1, 0.2, 0.3]),
        ("afr = { from = 0.5, to = 0.05, step = -0.2 }", [0.5, 0.3, 0.1]),
        ('afr = { from = 1e-4, to = 0.1, points = 4, scale = "log" }', [1e-4, 1e-3, 1e-2, 0.1]),
        ('time = ["1 day", "1 week"]', [24, 168]),
        ("count = { from = 2, to = 7, step = 2 }", [2, 4, 6]),
        ('needs = ["all", 1]', ["all", "1"]),
    ],
)
def test_axes(tmp_path, axis, values):
    assert read(tmp_path, f"{PUMPS}[sweep]\n{axis}").sweep().column(1).to_pylist() == values


def test_an_axis_that_has_a_measures_name(tmp_path):
    table = read(tmp_path, f"{PUMPS}[sweep]\nreliability = [0.5]").sweep().to_pydict()
    assert table["components.pump.reliability (input)"] == [0.5]
    assert table["reliability"] == [0.75]


def test_a_fuzzy_model_gives_three_columns_for_each_measure(tmp_path):
    text = PUMPS.replace('"10 %"', "{ fuzzy = [0.1, 0.2, 0.3] }")
    table = read(tmp_path, f"{text}[sweep]\ntime = ['1 y']\ncount = [1, 2]").sweep().to_pydict()
    found = [table[f"unreliability{end}"] for end in ("_low", "", "_high")]
    assert_close(found, [[0.1, 0.01], [0.2, 0.04], [0.3, 0.09]])


def test_a_folder_belongs_to_one_model(tmp_path):
    out, model = tmp_path / "out", swept(tmp_path, "capacity", "load_factor = [1, 2]")
    first = model.sweep(out=out).to_table()
    assert model.replace({"title": "Renamed"}).sweep(out=out).to_table() == first
    with pytest.raises(pf.ModelError, match="out"):
        model.replace({"gas.count": 3}).sweep(out=out)
    (tmp_path / "loads.csv").write_text("load\n80\n")
    with pytest.raises(pf.ModelError, match="out"):
        pf.read_model(tmp_path / "model.toml").sweep(out=out)


@pytest.mark.parametrize(
    ("name", "axis", "file", "old", "new"),
    [
        ("fault-tree", "valve = [0]", "plant.xml", "0.02", "0.03"),
        ("chain-file", "time = [1]", "pump.tra", "0 3", "0 4"),
        ("network-file", 'repair_time = ["1 h"]', "ring.gml", "2 target 0", "2 target 1"),
    ],
)
def test_a_folder_notices_a_change_in_a_file_beside_the_model(tmp_path, name, axis, file, old, new):
    swept(tmp_path, name, axis).sweep(out=tmp_path / "out")
    path = tmp_path / file
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(pf.ModelError, match="out"):
        pf.read_model(tmp_path / "model.toml").sweep(out=tmp_path / "out")


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        ("afrr = [0.1]", "line 11: in sweep, .* did you mean 'afr'"),
        ("afr = [0.1, 2]", "line 11: sweep.afr.2 is 2"),
        ("afr = [2]", "line 11: .*afr is 2"),
        ("afr = 0.1", "must be a list of values"),
        ("afr = { from = 0, to = 0.1 }", "needs one of the keys points, step"),
        ('afr = { from = 0, to = 0.1, points = 3, scale = "log" }', "must be above 0"),
        ("afr = { from = 0, to = 0.1, step = -1 }", "a step that leads"),
        ("afr = [0.1]\npump.afr = [0.2]", "repeats an earlier axis"),
        ("needs = [1, 3]", "needs is 3"),
    ],
)
def test_mistakes(tmp_path, axis, message):
    with pytest.raises(pf.ModelError, match=message):
        read(tmp_path, f"{PUMPS}[sweep]\n{axis}").sweep()


def file_axis(tmp_path, count, more=""):
    names = [f"p{at}" for at in range(count)]
    text = released.FILE_AXIS.replace('["a.csv", "b.csv"]', str([f"{x}.csv" for x in names]))
    return read(tmp_path, text + more, **dict.fromkeys(["a", *names], released.PARTS))


@pytest.mark.parametrize("manifest", [True, False])
def test_a_folder_covers_every_file_of_an_axis(tmp_path, manifest):
    out = tmp_path / "out"
    times = 'time = { from = "1 h", to = "7 h", points = 7 }'
    first = file_axis(tmp_path, 40, times).sweep(out=out).to_table()
    assert pf.read_model(tmp_path / "model.toml").sweep(out=out).to_table() == first
    if not manifest:
        (out / "_manifest.parquet").unlink()
    (tmp_path / "p17.csv").write_text(released.PARTS.replace("100000", "500"))
    with pytest.raises(pf.ModelError, match="one of the files" if manifest else "in row 119"):
        pf.read_model(tmp_path / "model.toml").sweep(out=out)


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("fault-tree", "plant.xml", "0.02", "0.03"),
        ("network-file", "ring.gml", "2 target 0", "2 target 1"),
    ],
)
def test_a_folder_covers_an_axis_of_graphs_or_trees(tmp_path, name, file, old, new):
    second, data = tmp_path / f"second-{file}", (FIXTURES / file).read_bytes()
    second.write_bytes(data)
    swept(tmp_path, name, f"file = {[file, second.name]}").sweep(out=tmp_path / "out")
    second.write_bytes(data.replace(old.encode(), new.encode()))
    with pytest.raises(pf.ModelError, match="one of the files"):
        pf.read_model(tmp_path / "model.toml").sweep(out=tmp_path / "out")


def test_a_missing_file_is_found_before_any_row(tmp_path):
    model = file_axis(tmp_path, 3)
    (tmp_path / "p2.csv").unlink()
    with pytest.raises(pf.ModelError, match=r"p2\.csv"):
        model.sweep(out=tmp_path / "out")
    assert not (tmp_path / "out").exists()

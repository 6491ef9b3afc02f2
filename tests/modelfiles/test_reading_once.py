import pickle

import pytest

import performability as pf
from tests.modelfiles.files import read
from tests.modelfiles.test_sweeps import file_axis, swept
from tests.sweeps import released


def spoil(path, how):
    path.unlink()
    if how == "edited":
        path.write_text("something else")


@pytest.mark.parametrize("how", ["edited", "removed"])
def test_csv_files(tmp_path, how):
    model = file_axis(tmp_path, 2)

    def results():
        again = model.replace({"components": "a.csv"})
        curve = again.curve()["reliability"].tolist()
        return model.solve(), again.solve(), curve, model.sweep().to_pydict()

    before = results()
    for path in list(tmp_path.glob("*.csv")):
        spoil(path, how)
    assert results() == before


@pytest.mark.parametrize("how", ["edited", "removed"])
def test_a_graph(tmp_path, how):
    model = swept(tmp_path, "network-file", '"terminals.2" = [1, 2]').replace({"terminals": [0, 1]})
    fresh = pf.read_model(tmp_path / "model.toml").replace({"terminals": [0, 1]})
    expected = fresh.replace({"terminals": "all"}).solve(), fresh.sweep()
    spoil(tmp_path / "ring.gml", how)
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert (each.replace({"terminals": "all"}).solve(), each.sweep()) == expected


def test_a_file_that_was_refused_can_be_mended(tmp_path):
    model = read(tmp_path, released.FILE_AXIS, a=released.PARTS, b="Name,Mean life (h)\na,-1\n")
    with pytest.raises(pf.ModelError, match=r"b\.csv"):
        model.replace({"components": "b.csv"})
    (tmp_path / "b.csv").write_text(released.PARTS)
    assert model.replace({"components": "b.csv"}).solve() == model.solve()

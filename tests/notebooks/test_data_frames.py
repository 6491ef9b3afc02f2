import sys

import numpy as np
import pytest

import performability as pf

MEASURES = ["birnbaum", "criticality", "achievement_worth", "reduction_worth", "fussell_vesely"]
PLANT = pf.series(["valve", pf.parallel([2, "pump"])])
OPTIONS = {
    "subsystem": ["pump", "pump", "valve"],
    "name": ["poor", "good", "plain"],
    "reliability": [0.1, 0.9, 0.99],
    "cost": [5, 0.1, 1],
    "weight": [1, 2, 3],
}


def test_importance_is_indexed_by_component():
    found = PLANT.importance(q=[0.1, 0.2, 0.3])
    frame = found.to_pandas()
    assert (frame.index.name, tuple(frame.index)) == ("component", found.components)
    assert list(frame) == MEASURES
    for name in MEASURES:
        assert frame[name].tolist() == getattr(found, name).tolist()
    frame.iloc[:, :] = 0.0
    assert found.birnbaum.all()


@pytest.mark.parametrize("batch", [(), (2,)])
def test_a_tuple_is_one_name(batch):
    network = pf.Network([((0, 0), (0, 1)), ((0, 1), (1, 1))], [(0, 0), (1, 1)])
    index = network.importance(np.full((*batch, 2), 0.9)).to_pandas().index
    assert index.nlevels == 1 + len(batch)
    assert tuple(index.get_level_values("component")[:2]) == network.components


def test_a_batch_has_a_level_for_each_axis():
    q = np.random.default_rng(0).random((2, 4, 3))
    found = PLANT.importance(q=q)
    frame = found.to_pandas()
    assert frame.index.names == ["batch_0", "batch_1", "component"]
    assert frame.loc[(1, 2, "pump"), "criticality"] == found.criticality[1, 2, 2]
    wide = PLANT.importance(q=q[0]).to_pandas()["birnbaum"].unstack()
    assert (wide.index.name, wide["valve"].tolist()) == ("batch", found.birnbaum[0, :, 0].tolist())
    assert PLANT.importance(q=q[:0]).to_pandas().shape == (0, 5)


def test_fussell_vesely_is_computed_only_if_it_is_wanted_and_defined():
    found = PLANT.importance(0.9)
    assert list(found.to_pandas("criticality")) == ["criticality"]
    assert found._fussell_vesely is None
    covered = pf.parallel(["a", "b"], coverage=0.9).importance(0.9)
    assert list(covered.to_pandas()) == MEASURES[:4]
    with pytest.raises(pf.ModelError, match="coverage"):
        covered.to_pandas(MEASURES)


@pytest.mark.parametrize(("measures", "cause"), [(["components"], "'components'"), (3, "is 3")])
def test_a_bad_measure_is_named(measures, cause):
    with pytest.raises(pf.ModelError, match=cause):
        PLANT.importance(0.9).to_pandas(measures)


def test_an_allocation_has_a_row_for_each_option():
    best = pf.allocate(OPTIONS, budget={"cost": 1.3})
    assert best.to_pandas().to_dict("list") == {
        "subsystem": OPTIONS["subsystem"],
        "name": OPTIONS["name"],
        "count": [0, 3, 1],
        "cost": [0, 0.3, 1],
        "weight": [0, 6, 3],
    }


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    for result in (PLANT.importance(0.9), pf.allocate(OPTIONS, budget={"cost": 2})):
        with pytest.raises(ImportError, match="pip install pandas"):
            result.to_pandas()

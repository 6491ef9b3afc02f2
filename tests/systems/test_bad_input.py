import numpy as np
import pandas as pd
import pytest

import performability as pf

ARRAY = pf.k_of_n(2, ["d1", "d2", "d3", "d4"], coverage=[0.9, 0.8], name="array")
SYSTEM = pf.series([ARRAY, "psu"])
GOOD = dict.fromkeys(SYSTEM.components, 0.9)
METHODS = [SYSTEM.reliability, SYSTEM.unreliability, SYSTEM.gradient, SYSTEM.coverage_gradient]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "neither was given"),
        ({"p": 0.9, "q": 0.1}, "not both"),
        ({"p": 1.5}, "p of component 'd1' is 1.5, but must be between 0 and 1"),
        ({"q": [0.1, 0.1, -0.25, 0.1, 0.1]}, "q of component 'd3' is -0.25"),
        ({"p": np.array([0.1, 0.1, 0.1, 0.1, np.nan])}, "p of component 'psu' is nan"),
        ({"p": [0.9] * 4}, "p has length 4, but needs 5"),
        ({"p": [0.9]}, "p has length 1, but needs 5"),
        ({"p": np.ones((5, 3))}, r"p has shape \(5, 3\), but needs 5 on its last axis"),
        ({"p": "0.9"}, "p is '0.9', but must be a real number"),
        ({"p": [0.9, None, 0.9, 0.9, 0.9]}, "must be a real number"),
        ({"p": 0.5 + 1j}, "must be a real number"),
        ({"p": [[0.9] * 5, [0.9]]}, "rectangular"),
        ({"p": np.ma.masked_less([0.9, 0.1, 0.9, 0.9, 0.9], 0.5)}, "masked"),
        ({"p": {"d1": 1, "d2": 1, "d3": 1, "d4": 1}}, "p is missing the component 'psu'"),
        ({"p": {**GOOD, "psuu": 0.9}}, "unknown component 'psuu'; did you mean 'psu'"),
        ({"p": {**GOOD, "d2": 2}}, "p of component 'd2' is 2,"),
        ({"p": {**GOOD, "d2": [0.5, 7.0]}}, "p of component 'd2' in row 1 is 7.0"),
        ({"p": {**GOOD, "d2": [0.5] * 2, "d3": [0.5] * 3}}, r"'d3' is a batch of shape \(3,\)"),
        ({"p": {**GOOD, "d2": [3.0], "d3": []}}, "p of component 'd2' in row 0 is 3.0"),
        ({"p": pd.DataFrame([[0.9] * 6], columns=[*GOOD, "d1"])}, "'d1' twice"),
        ({"p": 0.9, "coverage": [0.9, 0.8]}, "must map group names"),
        ({"p": 0.9, "coverage": {"aray": 0.9}}, "unknown group 'aray'; did you mean 'array'"),
        ({"p": 0.9, "coverage": {"array": [0.9]}}, "group 'array' has length 1, but needs 2"),
        ({"p": 0.9, "coverage": {"array": [[1, 1], [1, 3]]}}, "2 of group 'array' in row 1 is 3"),
        ({"p": np.ones((3, 5)), "coverage": {"array": np.ones((2, 2))}}, "'array' is a batch"),
        ({"p": 0.9, "workers": 0}, "workers is 0"),
        ({"p": 0.9, "workers": -2}, "workers is -2"),
        ({"p": 0.9, "workers": 1.0}, "workers is 1.0"),
        ({"p": 0.9, "workers": True}, "workers is True"),
    ],
)
def test_bad_calls(method, arguments, message):
    with pytest.raises(pf.ModelError, match=message):
        method(**arguments)


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, -5e-324, 1 + 2**-52])
def test_a_bad_value_is_found_in_every_lane_and_column(value, order):
    for row, column in np.ndindex(35, 5):
        p = np.full((35, 5), 0.5, order=order)
        p[row, column] = value
        name = SYSTEM.components[column]
        with pytest.raises(pf.ModelError, match=f"'{name}' in row {row} is {value}"):
            SYSTEM.reliability(p)


@pytest.mark.parametrize("workers", [1, 4])
def test_the_first_bad_row_is_the_one_named(workers):
    p = np.full((1000, 1000, 5), 0.5)
    p[400, 7, 1] = 2
    p[400, 8:, 0] = p[401:] = 3
    with pytest.raises(pf.ModelError, match=r"'d2' in row \(400, 7\) is 2.0"):
        SYSTEM.reliability(p, workers=workers)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pf.k_of_n(0, ["a", "b"], name="g"), "k of group 'g' is 0, but must be between"),
        (lambda: pf.k_of_n(3, ["a", "b"]), r"k of the group of \['a', 'b'\] is 3"),
        (lambda: pf.k_of_n(1.5, ["a", "b"]), "k is 1.5, but must be an integer"),
        (lambda: pf.k_of_n(None, ["a", "b"]), "k is None"),
        (lambda: pf.k_of_n(True, ["a", "b"]), "k is True"),
        (lambda: pf.series([], name="g"), "parts of group 'g' is empty"),
        (lambda: pf.series("ab"), "parts is 'ab', but must be a list"),
        (lambda: pf.series(ARRAY), "must be a list"),
        (lambda: pf.series([0.9, 0.8]), "a part is 0.9, but must be a component name"),
        (lambda: pf.series(["a", ["b", "c"]]), r"a part is \['b', 'c'\]"),
        (lambda: pf.series([True]), "a part is True"),
        (lambda: pf.series(["a"], name=1.5), "name is 1.5"),
        (lambda: pf.parallel(range(3), coverage=[0.9], name="g"), "'g' has length 1, but needs 2"),
        (lambda: pf.parallel(range(3), coverage=[0.9] * 3), "has length 3, but needs 2"),
        (lambda: pf.parallel(range(3), coverage=[0.9, 1.1], name="g"), "2 of group 'g' is 1.1"),
        (lambda: pf.parallel(range(3), coverage=np.nan, name="g"), "group 'g' is nan"),
        (lambda: pf.parallel(range(1), coverage=7.0, name="g"), "group 'g' is 7.0"),
        (lambda: pf.parallel(range(3), coverage="high"), "must be a real number"),
        (lambda: pf.parallel(range(3), coverage=pf.ElementCoverage([1, 1])), "2, but needs 3"),
        (lambda: pf.ElementCoverage([1, -1]), "factor 2 of ElementCoverage is -1"),
        (lambda: pf.ElementCoverage(np.nan), "ElementCoverage is nan"),
        (lambda: pf.OneOnOneCoverage([0.5, 2]), "OneOnOneCoverage in row 1 is 2"),
        (lambda: pf.series([ARRAY, "x"], name="array"), "two different groups are named 'array'"),
        (lambda: pf.series([SYSTEM, pf.series([pf.series(["x"], name="array")])]), "'array'"),
    ],
)
def test_bad_models(build, message):
    with pytest.raises(pf.ModelError, match=message):
        build()


def test_a_name_is_checked_however_often_its_group_was_used_before():
    inner = pf.series([pf.series(["a"], name="x"), "b"], name="y")
    for _ in range(3):
        assert pf.series([inner, pf.series(["c"], name="z")]).reliability(0.5) == 0.125
        with pytest.raises(pf.ModelError, match="named 'x'"):
            pf.series([inner, pf.series(["c"], name="x")])

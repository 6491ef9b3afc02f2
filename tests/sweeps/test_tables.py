import functools

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import performability as pf

NOTED = {"hours": [720, 8760], "note": ["x", None], "row": [7, 8]}


def write(root, files):
    for name, columns in files.items():
        (root / name).mkdir(parents=True)
        pq.write_table(pa.table(columns), root / name / "p0.parquet")
    return root


def values(function, table):
    return pf.sweep(function, table=table)["value"].to_pylist()


def test_a_partition_is_a_column(tmp_path):
    table = write(tmp_path / "hours=1", {f"disks={n}": {"hours": [720]} for n in (2, 8)})
    assert values(lambda hours, disks=1: hours * disks, table) == [1440, 5760]
    assert values(lambda disks: disks, table) == [2, 8]
    assert pf.sweep(lambda hours: hours, table=table).column_names == ["row", "hours", "value"]
    assert values(lambda hours, disks=1: hours * disks, table / "disks=2") == [720]


def test_partitions_keep_their_types(tmp_path, monkeypatch):
    columns = {"x": [1, 2], "q": [1e-9, 0.5], "on": [True, False], "site": ["a b/é", "c=d"]}
    columns |= {"bits": [2**40, -1]}
    pd.DataFrame(columns).to_parquet(tmp_path / "t", partition_cols=list(columns)[1:])
    monkeypatch.chdir(tmp_path / "t")
    for table in (".", "../t", "./", tmp_path / "t"):
        found = pf.sweep(lambda **inputs: inputs["x"], table=table).sort_by("x")
        assert found.select(list(columns)) == pa.table(columns)


def test_a_column_in_both_the_file_and_its_folders_name(tmp_path):
    assert values(lambda n: n, write(tmp_path, {"n=2": {"n": [2]}, "n=3": {"n": [3]}})) == [2, 3]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"n=1": {"x": [1]}, "n=__HIVE_DEFAULT_PARTITION__": {"x": [1]}}, "no value for .* 'n'"),
        ({"n=1": {"x": [1]}, "other": {"x": [1]}}, "no value for the column 'n'"),
        ({"n=1": {"x": [1]}, "n=2": {"y": [1]}}, "has no column 'x'"),
        ({"m=1": {"x": [1]}}, "no column for the function's 'n'.* does not take .*'m'"),
        ({"a": {"x": [1]}, "b": {"x": [1], "n": [2]}}, "has no column 'n'"),
    ],
)
def test_a_folder_with_a_gap(tmp_path, files, message):
    with pytest.raises(pf.ModelError, match=message):
        values(lambda x, n=1: x * n, write(tmp_path, files))


@pytest.fixture(params=["parquet", "frame", "arrow"])
def noted(request, tmp_path):
    pq.write_table(pa.table(NOTED), tmp_path / "t.parquet")
    forms = {"parquet": tmp_path / "t.parquet", "frame": pd.DataFrame(NOTED)}
    return forms.get(request.param, pa.table(NOTED))


def test_other_columns_are_left_out(noted):
    assert values(lambda hours: hours, noted) == [720, 8760]
    assert values(functools.wraps(lambda hours: 0)(lambda **x: x["hours"]), noted) == [720, 8760]


def test_a_column_that_may_be_misspelt(noted):
    with pytest.raises(pf.ModelError, match="no column for the function's 'notes'"):
        values(lambda hours, notes="": hours, noted)


def test_a_wrapper_with_parameters_of_its_own():
    wrapper = functools.wraps(lambda x: x)(lambda x, scale=1: x * scale)
    assert values(wrapper, pa.table({"x": [2], "scale": [3]})) == [6]

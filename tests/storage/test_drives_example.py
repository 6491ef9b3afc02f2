import pytest

from examples import drives


def ranked(path, capsys):
    drives.main([str(path)])
    return [line.split() for line in capsys.readouterr().out.splitlines()[2:]]


def test_evidence_counts_as_well_as_failures(tmp_path, capsys):
    path = tmp_path / "drives.csv"
    path.write_text(
        "model,capacity_tb,drive_days,failed\nuntried,8,900,0\npoor,8,1e6,300\ngood,8,1e6,10\nlarge,24,1e6,10\n"
    )
    assert [row[0] for row in ranked(path, capsys)] == ["good", "large", "poor", "untried"]
    path.write_text("model,capacity_tb,drive_days,failed\nx,8,none,0\n")
    with pytest.raises(SystemExit, match="'drive_days' must hold numbers, not 'none'"):
        drives.main([str(path)])


def test_the_real_drives(public_data, capsys):
    path = public_data / "drives" / "survival.csv"
    rows = ranked(path, capsys)
    bounds = [float(row[-1]) for row in rows]
    assert len(rows) == len(path.read_text().splitlines()) - 1
    assert bounds == sorted(bounds, reverse=True)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path, capsys):
    plain, saved = tmp_path / "plain.csv", tmp_path / "Saved.CSV"
    plain.write_text("model,capacity_tb,drive_days,failed\nGröße,14.5,1e6,10\n", "utf-8")
    saved.write_text(
        "Drives\n\nModel;Notes;Capacity TB;Drive days;Failed\nGröße;;14,5;1000000;10\n", "utf-16"
    )
    assert ranked(saved, capsys) == ranked(plain, capsys)
    assert ranked(saved, capsys)[0][:3] == ["Größe", "14.5", "0.37%"]

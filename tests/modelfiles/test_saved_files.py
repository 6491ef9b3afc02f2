import pytest

import performability as pf
from tests.helpers import assert_close
from tests.modelfiles.files import PUMPS, read

WITH_SHEET = """\
format = 1
kind = "blocks"
time = "1 year"
components = "parts.csv"
groups.station = { needs = 1, parts = ["pompe à eau", "spare"] }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    def saved(text):
        return text.replace("\n", end).encode(encoding)

    folder = tmp_path / "mes modèles"
    folder.mkdir()
    model = read(folder, saved(WITH_SHEET), parts=saved("name,afr\npompe à eau,0.1\nspare,0.25\n"))
    assert model.build().components == ("pompe à eau", "spare")
    assert_close(model.solve()["unreliability"], 0.025)


@pytest.mark.parametrize(
    "sheet",
    [
        "name;afr\npompe à eau;0,1\nspare;0,25\n",
        "name\tafr\npompe à eau\t10%\nspare\t25 %\n",
        "sep=|\nname|afr\npompe à eau|0.1\nspare|0.25\n",
        "Parts of the station\n\n Name , AFR (%) \n\npompe à eau,10\n,\nspare,25\n",
        "Name;AFR [%];Count\npompe à eau;10,0;\nspare;25;1\n",
        "name,afr,Reliability\npompe à eau,0.1,\nspare,,0.75\n",
        'name,afr\npompe à eau,"10,0 %"\nspare,1/4\n',
    ],
)
def test_sheets_as_spreadsheets_save_them(tmp_path, sheet):
    assert_close(read(tmp_path, WITH_SHEET, parts=sheet).solve()["unreliability"], 0.025)


@pytest.mark.parametrize(
    "header", ["failure rate (1/year)", "Failure Rate [/year]", "failure_rate_per_year"]
)
def test_a_header_gives_its_column_a_unit(tmp_path, header):
    model = read(tmp_path, WITH_SHEET, parts=f"name,{header}\npompe à eau,1\nspare,2\n")
    assert_close(model.solve()["mean_life"], (1 + 1 / 2 - 1 / 3) * 8766, 1e-9)


def test_keys_in_another_case(tmp_path):
    text = (
        PUMPS.replace("[components]", "[Components]")
        .replace("afr", "AFR")
        .replace("blocks", "Blocks")
    )
    (tmp_path / "MODEL.TOML").write_text(text)
    model = pf.read_model(tmp_path / "MODEL.TOML")
    assert_close(model.solve()["unreliability"], 0.01)
    assert_close(model.replace({"afr": 0.2}).solve()["unreliability"], 0.04)


def test_what_is_left_out_gets_a_warning(tmp_path):
    with pytest.warns(pf.ModelWarning, match="parts.csv: ignored the column 'vendor'"):
        read(tmp_path, WITH_SHEET, parts="name,afr,vendor\npompe à eau,0.1,x\nspare,0.25,y\n")
    with pytest.warns(pf.ModelWarning, match="line 4: components.fan is not part of the group"):
        read(tmp_path, WITH_SHEET, parts="name,afr\npompe à eau,0.1\nspare,0.25\nfan,0.5\n")


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("name,afr\nspare,0.1\npompe à eau,often\n", "parts.csv, line 3: .*afr is 'often'"),
        ("name,afr\nspare,0.1\nspare,0.2\n", "line 3: the name 'spare' is also on line 2"),
        ("name,afr\nspare,0.1\n,0.2\n", "line 3: the row has no name"),
        ("name,relaibility\nspare,0.1\n", "'relaibility'; did you mean 'reliability'"),
        ("name,afr,AFR (%)\nspare,0.1,10\n", "two columns 'afr'"),
        ('name,mean life (h)\nspare,"1,500"\n', "line 2: .*1,500"),
        ("name,afr\n", "no rows"),
        ("part,afr\nspare,0.1\n", "no header with the column 'name'"),
    ],
)
def test_mistakes_in_a_sheet(tmp_path, sheet, message):
    with pytest.raises(pf.ModelError, match=message):
        read(tmp_path, WITH_SHEET, parts=sheet)


def test_a_model_reads_nothing_outside_its_folder(tmp_path):
    inner = tmp_path / "inner"
    inner.mkdir()
    (tmp_path / "parts.csv").write_text("name,afr\nspare,0.1\n")
    (inner / "link.csv").symlink_to(tmp_path / "parts.csv")
    for name in ("../parts.csv", str(tmp_path / "parts.csv"), "link.csv"):
        with pytest.raises(pf.ModelError, match="outside the model's folder"):
            read(inner, WITH_SHEET.replace("parts.csv", name))


def test_a_file_name_whose_accents_are_stored_apart(tmp_path):
    name = "pie\u0300ces"
    sheet = {name: "name,afr\npompe à eau,0.1\nspare,0.25\n"}
    model = read(tmp_path, WITH_SHEET.replace("parts.csv", f"{name}.csv"), **sheet)
    assert_close(model.solve()["unreliability"], 0.025)

import math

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
        ("vendor,afr\nspare,0.1\n", "no header with the column 'name'"),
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


LOADS = """\
format = 1
kind = "Capacity"
unit = "MW"
load = "loads.csv"
components.g = { capacity = 1000, count = 2, forced_outage_rate = 0.1 }
"""
HOURS = "hour,load\n1,900\n2,1200\n3,1500\n"


@pytest.mark.parametrize(
    "loads",
    [
        'hour,load\n1,900.0\n2,"1,200.0"\n3,"1,500.0"\n',
        HOURS.replace("load\n", "load\nh,MW\n"),
        "hour,Load \uff08GW\uff09\n-,-\n1,0.9\n2,1.2\n3,1.5\n",
        "hour,Load (GW)\n1,0.9\n2,1.2\n3,1.5\n",
        "hour;Demand in kW\n1;900 000\n2;1 200 000\n3;1 500 000\n",
        "Hours,System Load,Unit\n1,900,MW\n2,1.2,GW\n3,1.5,GW\n",
        "hour,load_factor,load_mw\n1,0.6,900\n2,0.8,1200\n3,1,1500\n",
    ],
)
def test_loads_in_other_forms(tmp_path, loads):
    assert_close(read(tmp_path, LOADS, loads=loads).solve()["reliability"], 0.87)


@pytest.mark.parametrize(
    "rows",
    [
        "Sum,3600",
        "Total,3600",
        "Total (MWh),3600",
        "Total,3600\nPeak,1500",
        "Average,1200",
        "Peak,1500",
    ],
)
def test_loads_with_a_summary(tmp_path, rows):
    with pytest.warns(pf.ModelWarning, match="line 5: left out the summary row"):
        assert_close(read(tmp_path, LOADS, loads=HOURS + rows).solve()["reliability"], 0.87)


def test_loads_with_points(tmp_path):
    with pytest.warns(pf.ModelWarning, match="may be 1200"):
        model = read(tmp_path, LOADS, loads="load\n900\n1.200\n1.500\n")
    assert_close(model.solve()["reliability"], 0.99)


def test_a_load_may_be_negative(tmp_path):
    text = LOADS.replace('"loads.csv"', "[-20, 1500]")
    assert_close(read(tmp_path, text).solve()["reliability"], 0.905)


def test_a_fleet_with_a_total_and_a_generator_named_peak(tmp_path):
    text = 'format = 1\nkind = "Capacity"\nload = 1500\ncomponents = "fleet.csv"'
    header = "name,capacity,FOR\n"
    with pytest.warns(pf.ModelWarning, match="summary row 'Total fleet'"):
        model = read(tmp_path, text, fleet=header + "a,900,0.1\nPeak,900,0.1\nTotal fleet,1800,0.1")
    assert_close(model.solve()["reliability"], 0.81)
    model = read(tmp_path, text, fleet=header + "a,900,0.1\nb,900,0.1\nPeak,900,0.1")
    assert_close(model.solve()["reliability"], 0.972)
    for row, expected in (("Mean Creek,900", 0.972), ("Total Energies CCGT,1800", 0.981)):
        with pytest.warns(pf.ModelWarning, match="is read as data"):
            model = read(tmp_path, text, fleet=f"{header}a,900,0.1\nb,900,0.1\n{row},0.1")
        assert_close(model.solve()["reliability"], expected)
    assert_close(read(tmp_path, text, fleet="capacity,FOR\n1600,0.02").solve()["reliability"], 0.98)


ONE_PART = WITH_SHEET.replace('"pompe à eau", "spare"', '"a"')


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("MTBF (h)", "100000"),
        ("MTTF hours", "1e5"),
        ("Mean time between failures [1000 h]", "100"),
        ("Failure rate (per million hours)", "10"),
        ("Failure rate (1e-6/h)", "10"),
        ("Failure rate (\u00d710\u207b\u2076 h\u207b\u00b9)", "10"),
        ("\u03bb (failures/10^6 hr)", "10"),
        ("Failure rate (%/1000 h)", "1"),
        ("Failure rate (FPMH)", "10"),
        ("FIT", "10000"),
        ("Failure rate", "10 per 1e6 h"),
        ("Failure rate\n-,1e-6/h", "10"),
    ],
)
def test_the_fields_words_and_scaled_units(tmp_path, header, value):
    model = read(tmp_path, ONE_PART, parts=f"Component,{header}\na,{value}\n")
    assert_close(model.solve()["reliability"], math.exp(-0.08766))


def test_a_repair_time_makes_the_result_an_availability(tmp_path):
    sheet = read(tmp_path, ONE_PART, parts="Name,Mean life (h),MTTR (h)\na,100000,8\n")
    keys = 'components.a = { MTBF = "1e5 h", mttr = "8 h" }'
    for model in (sheet, read(tmp_path, ONE_PART.replace('components = "parts.csv"', keys))):
        assert_close(model.solve()["unavailability"], 8 / 100008)
    with pytest.warns(pf.ModelWarning, match="'Availability' is not used"):
        model = read(tmp_path, ONE_PART, parts="Name,MTBF (h),MTTR (h),Availability\na,99,1,0.9\n")
    assert_close(model.solve()["unavailability"], 0.01)


def test_the_fields_words_for_a_probability(tmp_path):
    model = read(tmp_path, ONE_PART, parts="Name;Availability (%)\na;99,999\n")
    assert_close(model.solve()["unavailability"], 1e-5)
    model = read(tmp_path, ONE_PART, parts="Name,Failure probability\na,1e-20\n")
    assert_close(model.solve()["unreliability"], 1e-20)


def test_a_column_that_only_looks_like_a_key_is_not_taken_for_a_slip(tmp_path):
    with pytest.warns(pf.ModelWarning, match="ignored the columns 'country', 'repair date'"):
        read(tmp_path, ONE_PART, parts="name,afr,Country,Repair date\na,0.1,DE,2024-01-05\n")


def test_a_sheet_keeps_the_digest_by_which_released_sweeps_know_it(tmp_path):
    text = 'format = 1\nkind = "network"\nterminals = "all"\nlinks = "links.csv"'
    links = (
        "Mean life (Years);Failure rate (1/Year);Reliability (%);Repair_time_h;"
        "One way;Target;Source;Length\n"
        "2,5;;;8;yes;b;a;12\n;1/4;;1 Day;No;c;b;3\n;;99,5;;;a;c;7\n"
    )
    assert read(tmp_path, text, links=links)._study.document.digest().startswith("1b26e47e27b1e197")


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ("load,Hours\n900,5000\n1200,3000\n1500,760", "'Hours' is not used"),
        (HOURS + ",3600", "line 5: the row '' is read as a load"),
        ("day,hour,load\nMon,1,900\nMon,2,1200\nMon,Peak,1200", "left out the summary row 'Peak'"),
        ("Pos;load\n1.1;1.200\n1.2;1.500", "may be 1200"),
    ],
)
def test_loads_that_may_be_meant_otherwise(tmp_path, loads, message):
    with pytest.warns(pf.ModelWarning, match=message):
        read(tmp_path, LOADS, loads=loads)


def test_a_date_does_not_show_the_decimal_mark(tmp_path):
    with pytest.raises(pf.ModelError, match="decimals or thousands"):
        read(tmp_path, LOADS, loads="Tag;load\n24.12;1,250\n25.12;3,125")

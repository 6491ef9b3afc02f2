import unicodedata

import pytest

import performability as pf
from performability._core.limits import Budget
from performability.formats.decoding import decoded, find_encoding
from tests.formats.test_chains import PUMP, check_pump, read
from tests.formats.test_networks import GRAPHML, write
from tests.formats.test_open_psa import TOP, event, gate, model, use


def by_network(path):
    return pf.read_network(path, "all").nodes[0]


def by_sweep(path):
    return pf.sweep(lambda source: source, table=path)["value"][0].as_py()


def saved(folder, name, encoding):
    return write(folder, "a.csv", f"source;target\n{name};b\n", encoding)


@pytest.mark.parametrize("reader", [by_network, by_sweep])
def test_western_text_is_read(tmp_path, reader):
    names = (
        "Größe|São João|AÇÃO|Camões|þýðing|créée|päätös|Ærø|A Coruña|città|Œuvre|à|Škoda|ère|"
        "l\u2019été|«été»|„Größe“|¿Qué?|Zürich\u2013Genève|5 m³/h|20 °C|3 µm|£5|10 €|Nº 3|Nestlé®"
    )
    for name in names.split("|"):
        assert reader(saved(tmp_path, name, "cp1252")) == name


@pytest.mark.parametrize("reader", [by_network, by_sweep])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Москва ТЭЦ"),
        ("koi8-r", "Омск"),
        ("cp1250", "Łódź Wrocław Gdańsk Győr Čáslav Děčín Elbląg"),
        ("cp1253", "Αθήνα"),
        ("cp1254", "İstanbul"),
        ("shift_jis", "東京 ポンプ 横浜 札幌"),
        ("gbk", "北京 泵"),
        ("euc_kr", "서울"),
        ("cp850", "Köln Liège München café"),
    ],
)
def test_other_code_pages_are_refused(tmp_path, reader, encoding, names):
    for name in names.split():
        with pytest.raises(pf.ModelError, match=r"a\.csv, line 2: .*save the file as UTF-8"):
            reader(saved(tmp_path, name, encoding))
        assert reader(saved(tmp_path, name, "utf-16")) == name


@pytest.mark.parametrize(
    ("declared", "encoding", "label"),
    [
        ("windows-1251", "cp1251", "Москва"),
        ("ISO-8859-2", "iso8859-2", "Plzeň"),
        ("Shift_JIS", "shift_jis", "東京"),
        ("ISO-2022-JP", "iso2022_jp", "東京"),
        ("ISO-8859-1", "cp1252", "Tõrva €"),
        ("ISO-8859-1", "utf-8", "Köln"),
        ("UTF-16", "utf-8", "Köln"),
        ("windows-1251", "utf-16", "Москва"),
        ("x-unknown", "ascii", "Cologne"),
    ],
)
def test_an_xml_declaration(tmp_path, declared, encoding, label):
    text = GRAPHML.replace("utf-8", declared).replace("Köln", label)
    assert pf.read_network(write(tmp_path, "a.xml", text, encoding), "all").labels[7] == label


@pytest.mark.parametrize(
    ("declared", "encoding", "message"),
    [
        ("windows-1251", "utf-8", "line 1: declares the encoding 'windows-1251', but reads as"),
        ("x-unknown", "cp1252", "line 1: the declared encoding 'x-unknown' is not known"),
        ("unicode_escape", "cp1252", "is not known"),
        ("EUC-KR", "cp1252", "line 5: the byte 0xF6 is not text in euc_kr"),
    ],
)
def test_a_wrong_xml_declaration(tmp_path, declared, encoding, message):
    path = write(tmp_path, "a.xml", GRAPHML.replace("utf-8", declared), encoding)
    with pytest.raises(pf.ModelError, match=message):
        pf.read_network(path, "all")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("size", [4, 5, 7])
def test_blocks_may_end_anywhere(tmp_path, encoding, size):
    data = "a\r\nKo\u0308ln 東京 🙂\r\r\nz\x1a".encode(encoding)
    blocks = [data[at : at + size] for at in range(0, len(data), size)]
    texts = decoded(tmp_path, blocks, find_encoding(tmp_path, blocks), Budget("Reading"))
    assert "".join(texts) == "a\nKöln 東京 🙂\n\nz"


def test_separate_accents_are_the_same_name(tmp_path):
    apart = unicodedata.normalize("NFD", "Köln")
    path = write(tmp_path, "a.csv", f"source,target\nKöln,a\n{apart},b\n")
    assert pf.read_network(path, [apart, "b"]).edges == {0: ("Köln", "a"), 1: ("Köln", "b")}
    write(tmp_path, f"{apart}.xml", '<float value="0.5"/>')
    text = model(gate("Köln", use("a")), TOP, event("a", f'<xi:include href="{apart}.xml"/>'))
    assert pf.read_fault_tree(write(tmp_path, "a.xml", text), top=apart).unreliability() == 0.5


def test_prism_side_files_in_another_case(tmp_path):
    files = {k if k.endswith("tra") else k.upper(): text for k, text in PUMP.items()}
    others = {"pump3.tra": "1 0\n", "pump31.srew": "1 0\n"}
    check_pump(read(tmp_path, files | others))
    if (tmp_path / "pump.lab").exists():
        pytest.skip("this file system ignores case")
    with pytest.raises(pf.ModelError, match=r"both PUMP\.LAB and pump\.lab are beside it"):
        read(tmp_path, {"pump.tra": PUMP["pump.tra"], "pump.lab": PUMP["pump.lab"]})
    check_pump(read(tmp_path, PUMP | {"PUMP.TRA": "1 0\n"}))

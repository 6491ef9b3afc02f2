import bz2
import gzip
import lzma
import random
from pathlib import Path

import pytest

import performability as pf
from performability.formats.text import format_suffix
from tests.formats.test_chains import DRN, PUMP, check_pump
from tests.formats.test_open_psa import EVENTS, TOP, event, model, tag
from tests.helpers import assert_close, peak_bytes

PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
TRA = b"# Transitions (CTMC)\n2 2\n0 1 1\n1 0 3\n"
each_method = pytest.mark.parametrize("suffix", PACKERS)


def write(folder, files, encoding="utf-8"):
    """Packs each file as its name says, and gives the first one's path."""
    for name, text in files.items():
        pack = PACKERS.get(Path(name).suffix.lower(), bytes)
        (folder / name).write_bytes(pack(text.encode(encoding)))
    return folder / next(iter(files))


def read(path, data):
    path.write_bytes(data)
    return pf.read_chain(path)


def test_the_suffix_of_the_format():
    names = ["a.TRA", "a.b.Tra.GZ", "a.csv.bz2", "a.xml.xz", "a.gz", "a", ".gz", "", "..gz"]
    assert [format_suffix(Path(x)) for x in names] == [".tra", ".tra", ".csv", ".xml", *[""] * 5]


@each_method
@pytest.mark.parametrize("files", [PUMP, {"pump.drn": DRN}])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_chain_with_its_side_files(tmp_path, suffix, files, encoding):
    packed = {name + suffix.upper(): text for name, text in files.items()}
    check_pump(pf.read_chain(write(tmp_path, packed, encoding)))


@pytest.mark.parametrize("first", ["", ".xz"])
def test_side_files_packed_in_different_ways(tmp_path, first):
    ends = [first, ".gz", "", ".bz2", ".xz"]
    files = {name + end: text for (name, text), end in zip(PUMP.items(), ends, strict=True)}
    check_pump(pf.read_chain(write(tmp_path, files | {"pump3.tra.gz": "", "pump3.srew": ""})))


def test_of_two_copies_the_one_packed_like_the_model_is_read(tmp_path):
    files = {"a.tra": TRA.decode(), "a.srew": "2 1\n0 1\n", "a.srew.gz": "2 1\n0 2\n"}
    write(tmp_path, files | {"a.tra.gz": files["a.tra"], "a.tra.xz": files["a.tra"]})
    found = [pf.read_chain(tmp_path / f"a.tra{x}").rewards["1"][0] for x in ("", ".gz", ".xz")]
    assert found == [1, 2, 1]


@each_method
def test_several_streams_padding_and_a_name_that_does_not_tell(tmp_path, suffix):
    pack = PACKERS[suffix]
    comments = b"#" + random.Random(0).randbytes(200_000).hex().encode() + b"\n" * 600_000
    data = pack(TRA[:9]) + pack(b"") + pack(TRA[9:25] + comments + TRA[25:]) + bytes(8)
    for name in (f"a.tra{suffix}", "b.tra", "c.tra.gz"):
        assert_close(read(tmp_path / name, data).steady_state(), [0.75, 0.25])


@each_method
def test_an_archive_that_is_cut_or_damaged(tmp_path, suffix):
    path, data = tmp_path / f"a.tra{suffix}", PACKERS[suffix](TRA)
    flipped = data[:30] + bytes([data[30] ^ 255]) + data[31:]
    cuts = [data[:end] for end in range(len(data))]
    for bad in [*cuts, flipped, data + flipped, data + data[:20], data + b"junk" * 9]:
        with pytest.raises(pf.ModelError, match=rf"^\S+a\.tra\{suffix}: [^:]*(: its .*)?damaged"):
            read(path, bad)
    with pytest.raises(pf.ModelError, match=f"unpacked already .* must not end in {suffix}"):
        read(path, TRA)


@each_method
def test_limits_hold_after_unpacking(tmp_path, suffix):
    path = tmp_path / f"a.tra{suffix}"
    path.write_bytes(PACKERS[suffix](b"\n" * 4_000_000) * 500)
    read_chain = pf.read_chain

    def call():
        with pf.limits(memory=3e7), pytest.raises(pf.LimitError, match="memory limit"):
            read_chain(path)

    assert peak_bytes(call) < 3e7
    path.write_bytes(PACKERS[suffix](b"") * 200_000)
    with pf.limits(seconds=0.01), pytest.raises(pf.LimitError, match="time limit"):
        read_chain(path)


@each_method
def test_fault_trees_and_their_inclusions(tmp_path, suffix):
    assert (
        pf.read_fault_tree(write(tmp_path, {f"a.xml{suffix}": model(TOP, EVENTS)})).unreliability()
        == 0.5
    )
    data = tag("opsa-mef", tag("model-data", event("a", 0.25)))
    for include in (f'<xi:include href="data.xml{suffix}"/>', '<include file="data.xml"/>'):
        files = {f"a.xml{suffix}": model(TOP, outside=include), f"data.xml{suffix}": data}
        assert pf.read_fault_tree(write(tmp_path, files)).unreliability() == 0.25


def test_a_model_file(tmp_path):
    text = 'format = 1\nkind = "chain"\nfile = "a.tra.xz"\nfailed = 1\n'
    path = write(tmp_path, {"m.toml.gz": text, "a.tra.xz": TRA.decode()})
    assert_close(pf.read_model(path).solve()["unavailability"], 0.25)

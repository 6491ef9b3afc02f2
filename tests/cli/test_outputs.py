import csv
import importlib.util
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import performability as pf
from tests.helpers import assert_close
from tests.modelfiles.files import PUMPS

STARTS = {"png": b"\x89PNG", "svg": b"<?xml", "PDF": b"%PDF"}


@pytest.mark.parametrize("suffix", STARTS)
def test_each_format_of_picture(command, suffix):
    assert command(f"run array.toml --plot a.{suffix}").status == 0
    assert Path(f"a.{suffix}").read_bytes().startswith(STARTS[suffix])


@pytest.mark.parametrize(
    ("line", "labels"),
    [
        ("pumps.toml", ["unreliability", ""]),
        ("pumps.toml --figure bounds", ["unreliability"]),
        ("pumps.toml --bounds 1", ["unreliability"]),
        ("pumps.toml --figure curve --measure nines", ["nines"]),
        ("network.toml --figure bounds", ["unreliability"]),
        ("mail-server.toml", ["unreliability", "requests a second (IOPS)"]),
        ("capacity.toml", ["probability", ""]),
        ("versions.toml", ["probability", ""]),
        ("chain.toml", ["unreliability", "reward"]),
        ("pump.tra", [""]),
        ("pump.tra --time 1", ["probability"]),
        ("plant.xml", ["unreliability", ""]),
    ],
)
def test_the_panels_suit_the_model(command, drawn, line, labels):
    done = command(f"run {line} --plot a.png")
    assert (done.status, done.err) == (0, "")
    assert [ax.get_ylabel() for ax in drawn[0].axes] == labels
    assert all(ax.has_data() for ax in drawn[0].axes)


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(28, "No space"), 2), (KeyboardInterrupt, 130)]
)
def test_a_failed_run_leaves_no_half_file(command, monkeypatch, error, status):
    def fail(self, file, **_):
        file.write(b"half")
        raise error

    monkeypatch.setattr(Figure, "savefig", fail)
    Path("a.png").write_bytes(b"earlier")
    before = set(Path().iterdir())
    done = command("run array.toml --plot a.png")
    assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
    assert (Path("a.png").read_bytes(), set(Path().iterdir())) == (b"earlier", before)


def test_without_matplotlib(command, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    done = command("run array.toml --plot a.png")
    assert done.status == 2
    assert "[plot]" in done.err


def test_a_sweep_with_its_summary_picture_and_csv(command, drawn):
    text = PUMPS.replace("pump = ", '"=p" = ').replace('["pump"]', '["=p"]')
    Path("s.toml").write_text(f'{text}[sweep]\n"=p.count" = [1, 2, 3]\nafr = [0.1, 0.2]')
    report = command("sweep s.toml --out out --plot a.png --csv a.csv --format json").json
    frame = pd.read_parquet("out")
    assert_close(frame["unreliability"], frame["afr"] ** frame["=p.count"])
    assert (report["rows"], report["extremes"][0]["at"]) == (6, "=p.count = 3, afr = 0.1")
    assert_close(drawn[0].axes[0].collections[0].get_array().ravel(), frame["unreliability"])
    with open("a.csv", encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:3] == ["row", "'=p.count", "afr"]
    assert [list(map(float, row)) for row in rows] == frame.to_numpy().tolist()
    stamps = {path: path.stat().st_mtime_ns for path in Path("out").iterdir()}
    assert "6 rows are in out" in command("sweep s.toml --out out").out
    assert {path: path.stat().st_mtime_ns for path in Path("out").iterdir()} == stamps


@pytest.mark.parametrize("axis", ["afr = [0.3, 0.001, 0.01]", 'needs = ["all", "any"]'])
def test_a_sweep_of_one_axis_is_a_curve(command, drawn, axis):
    Path("s.toml").write_text(f"{PUMPS}[sweep]\n{axis}")
    assert command("sweep s.toml --out out --plot a.png --measure nines").status == 0
    assert sorted(drawn[0].axes[0].lines[0].get_ydata()) == sorted(pd.read_parquet("out")["nines"])


def test_a_sweep_does_not_overwrite_its_own_input(command):
    Path("s.toml").write_text(Path("capacity.toml").read_text() + "[sweep]\nload_factor = [1]")
    before = Path("loads.csv").read_bytes()
    assert command("sweep s.toml --out out --csv loads.csv").status == 2
    assert Path("loads.csv").read_bytes() == before


@pytest.mark.slow
def test_a_sweep_on_a_cluster(command, tmp_path):
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        done = command("sweep blocks.toml --out out --scheduler", cluster.scheduler_address)
    assert done.status == 0, done.err
    assert pd.read_parquet("out").equals(pf.read_model("blocks.toml").sweep().to_pandas())
    assert command("sweep blocks.toml --out other --scheduler no-such://127.0.0.1:1").status == 2

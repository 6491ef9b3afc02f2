"""The sweeps in `released-folders`, which the first release wrote."""

import shutil
from pathlib import Path

import numpy as np

import performability as pf

FOLDERS = Path(__file__).with_name("released-folders")
MODELS = Path(__file__).parents[1] / "modelfiles" / "format-1"
AXES = {
    "blocks": "c = [0.5, 1]\nstages = [1, 3]",
    "repairable": "pump.repair_time = [1, 20]",
    "capacity": "load_factor = [0.5, 1]",
    "network-file": 'repair_time = ["1 h", "2 h"]',
    "chain-file": "time = [1, 2]",
}
FILE_AXIS = """\
format = 1
kind = "blocks"
time = "1 year"
components = "a.csv"
groups.s = { needs = 1, parts = ["a"] }

[sweep]
components = ["a.csv", "b.csv"]
"""
PARTS = "Name,Mean life (h)\na,100000\n"


def squares(x, kind):
    return {"y": x * x, "pair": np.stack([x, -x], axis=-1), "word": np.strings.upper(kind)}


def sweep(name, home):
    """Runs one into `home / "out"`, with its files in `home` unless they are there."""
    out, path = home / "out", home / "model.toml"
    if name == "function":
        grid = {"x": np.linspace(0, 1, 5), "kind": ["a", "b"]}
        return pf.sweep(squares, grid=grid, out=out, chunk_rows=4)
    if name == "file-axis" and not path.exists():
        for file, text in {"model.toml": FILE_AXIS, "a.csv": PARTS, "b.csv": PARTS}.items():
            (home / file).write_text(text)
    elif not path.exists():
        shutil.copytree(MODELS, home, dirs_exist_ok=True)
        text = (MODELS / f"{name}.toml").read_text(encoding="utf-8").partition("[sweep]")[0]
        path.write_text(f"{text}\n[sweep]\n{AXES[name]}", encoding="utf-8")
    return pf.read_model(path).sweep(out=out)

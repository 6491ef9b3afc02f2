from pathlib import Path

import performability as pf

FIXTURES = Path(__file__).with_name("format-1")

PUMPS = """\
format = 1
kind = "blocks"
time = "1 year"

[components]
pump = { afr = "10 %", count = 2 }

[groups]
station = { needs = 1, parts = ["pump"] }
"""


def read(folder, text, **beside):
    """The model in `text`, with CSV files beside it."""
    for name, content in beside.items():
        data = content if isinstance(content, bytes) else content.encode()
        (folder / f"{name}.csv").write_bytes(data)
    (folder / "model.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return pf.read_model(folder / "model.toml")


def fixture(name):
    return pf.read_model(FIXTURES / f"{name}.toml")

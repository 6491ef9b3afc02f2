"""The models that come with the library."""

from pathlib import Path
from typing import Any

from performability._core.checks import one_of

EXAMPLES = (
    "raid",
    "mail-server",
    "control-system",
    "bridge",
    "n-version",
    "erasure",
    "power",
    "service",
    "safety-function",
    "allocation",
    "codes",
    "cooling",
)


def example_path(name: Any) -> Path:
    """The file of a bundled model."""
    one_of(name, EXAMPLES, "the example's name")
    return Path(__file__).with_name("examples") / f"{name}.toml"

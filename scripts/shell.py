"""Running commands, and making virtual environments."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

TOP = Path(__file__).resolve().parents[1]


def run(*command: str | Path, **options: Any) -> None:
    """Show a command and run it. Its failure ends the script."""
    words = [str(word) for word in command]
    print("+", shlex.join(words), flush=True)
    if status := subprocess.run(words, check=False, **options).returncode:
        sys.exit(f"The command ended with status {status}.")


def output(*command: str | Path, **options: Any) -> str:
    """What a command prints."""
    words = [str(word) for word in command]
    return str(subprocess.check_output(words, text=True, **options)).strip()


def new_environment(folder: Path) -> Path:
    """The interpreter of an empty virtual environment."""
    run(sys.executable, "-m", "venv", "--clear", "--without-pip", folder)
    return folder / "bin" / "python"


def site_packages(python: Path) -> Path:
    return Path(output(python, "-c", "import sysconfig; print(sysconfig.get_path('platlib'))"))


def install(python: Path, *arguments: str | Path, **options: Any) -> None:
    """Our pip installs into the environment of `python`."""
    pip = [sys.executable, "-m", "pip", "--python", str(python), "--disable-pip-version-check"]
    run(*pip, "install", "--quiet", "--no-compile", *arguments, **options)

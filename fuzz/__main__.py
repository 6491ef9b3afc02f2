"""Fuzz the readers. Only the library's own errors and warnings may come out of one."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from fuzz.targets import ROOT, TARGETS, Target

_HANG_SECONDS = 20  # Far past the time limit that each input runs under.
_LONGEST_INPUT = 8192


def fuzz(target: Target, seconds: int, folder: Path) -> bool:
    """Runs one target and prints its row. True if it found nothing."""
    corpus, findings, log = folder / "corpus", folder / "findings", folder / "log.txt"
    corpus.mkdir(parents=True, exist_ok=True)
    findings.mkdir(exist_ok=True)
    for earlier in findings.iterdir():  # Each is tried again, and comes back unless it is mended.
        earlier.unlink() if earlier.suffix == ".txt" else earlier.replace(corpus / earlier.name)
    for name, data in target.seeds().items():
        (corpus / f"seed-{name}").write_bytes(data)
    command = [
        *(sys.executable, "-m", "fuzz.engine", target.name, str(findings), str(corpus)),
        *(f"-max_total_time={seconds}", f"-timeout={_HANG_SECONDS}", f"-max_len={_LONGEST_INPUT}"),
        *(f"-artifact_prefix={findings}/", "-print_final_stats=1"),
    ]
    with log.open("wb") as output:
        status = subprocess.run(
            command, cwd=ROOT, stdout=output, stderr=output, check=False
        ).returncode
    runs = re.search(rb"number_of_executed_units: (\d+)", log.read_bytes())
    found = sorted(path for path in findings.iterdir() if path.suffix != ".txt")
    count = int(runs[1]) if runs else 0
    print(f"{target.name:<12}{seconds:>6} s{count:>10} runs{len(found):>5} findings", flush=True)
    for path in found:
        print(f"  {path}")
    if status:
        print(f"  The fuzzer stopped with the status {status}; see {log}")
    return not found and not status


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; by default all")
    parser.add_argument("--seconds", type=int, default=60, help="for each target (default: 60)")
    parser.add_argument(
        "--out", type=Path, default=ROOT / "build" / "fuzz", help="for corpora and findings"
    )
    parser.add_argument("--replay", type=Path, help="run one target on this input, without Atheris")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"{min(unknown)!r} is not one of {', '.join(TARGETS)}")
    if options.seconds < 1:
        parser.error("--seconds must be 1 or more")
    targets = [TARGETS[name] for name in options.targets or TARGETS]
    if options.replay:
        if len(targets) != 1:
            parser.error("--replay needs one target")
        print(repr(targets[0].run(options.replay.read_bytes())))
        return 0
    clean = [fuzz(each, options.seconds, options.out.resolve() / each.name) for each in targets]
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())

"""Timing calls side by side, and taking their memory."""

import ctypes
import re
import sys
import time
import timeit
from collections.abc import Callable, Sequence
from pathlib import Path

_SAMPLE_SECONDS = 0.02
_ROUND_SECONDS = 0.1
_ENOUGH_SECONDS = 30  # After two rounds, slow calls get no more past this.


def best_times(calls: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The least seconds that each call takes. They take turns, so a noisy spell hits them all."""
    timers = [timeit.Timer(call) for call in calls]
    numbers, best = [], []
    for timer in timers:
        number, spent = 1, timer.timeit(1)
        while spent < _SAMPLE_SECONDS / 2:
            number *= 4
            spent = timer.timeit(number)
        numbers.append(number)
        best.append(spent / number)
    start = time.monotonic()
    for done in range(rounds):
        if done >= 2 and time.monotonic() - start > _ENOUGH_SECONDS:
            break
        for i, (timer, number) in enumerate(zip(timers, numbers, strict=True)):
            samples = max(1, round(_ROUND_SECONDS / (best[i] * number)))
            best[i] = min(best[i], min(timer.repeat(samples, number)) / number)
    return best


def added_memory(call: Callable[[], object]) -> float:
    """The bytes by which `call` raises resident memory, or NaN where Linux cannot say."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)  # The call could otherwise reuse freed memory that is still resident.
    try:
        Path("/proc/self/clear_refs").write_text("5")  # The peak starts afresh.
    except OSError:
        return float("nan")
    before = _status_bytes("VmRSS")
    call()
    return max(_status_bytes("VmHWM") - before, 0)


def _status_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def duration(seconds: float) -> str:
    """Three digits and a unit."""
    for unit in ("s", "ms", "us"):
        if seconds >= 0.9995:
            return f"{seconds:.3g} {unit}"
        seconds *= 1000
    return f"{seconds:.3g} ns"

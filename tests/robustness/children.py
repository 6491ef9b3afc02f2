"""Running cases in forked children of a fresh interpreter, where they can do no harm."""

import json
import os
import signal
import sys
import traceback
from pathlib import Path

import pytest

from tests.helpers import run_python

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")

_MOST_SECONDS = 300


def in_fresh_interpreter(function):
    """What a module's `function` returns there, which must suit JSON."""
    printed = run_python(
        f"""
        import json, sys
        sys.path.insert(0, {str(Path(__file__).parents[2])!r})
        from {function.__module__} import {function.__name__}
        print(json.dumps({function.__name__}()))
        """,
        timeout=4 * _MOST_SECONDS,
    )
    return json.loads(printed)


def in_child(function, *arguments):
    """What `function` returns in a forked child, or a text that says why it did not."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.alarm(_MOST_SECONDS)
            try:
                result = function(*arguments)
            except Exception:
                result = traceback.format_exc()
            with open(writing, "w") as pipe:
                json.dump(result, pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading) as pipe:
        text = pipe.read()
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return json.loads(text) if text else f"the child ended with the code {code}"

"""Imported at the start of every interpreter under `make sanitize`.

A failed bounds check in a `noexcept` kernel function cannot raise. Python prints it and goes on,
which nobody sees in a test's subprocess, so it is written beside the sanitizers' reports.
"""

import os
import sys
import traceback


def report(event: "sys.UnraisableHookArgs") -> None:
    folder = os.environ.get("PERFORMABILITY_SANITIZER_REPORTS")
    if folder and isinstance(event.object, str) and "performability._kernels" in event.object:
        with open(os.path.join(folder, f"bounds.{os.getpid()}"), "a") as file:
            print("Exception ignored in", event.object, file=file)
            traceback.print_exception(event.exc_value, file=file)
    sys.__unraisablehook__(event)


sys.unraisablehook = report

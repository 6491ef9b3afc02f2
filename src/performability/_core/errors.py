"""The library's exceptions, and its warning."""

import sys
import warnings


class PerformabilityError(Exception):
    """The base of every error that the library raises.

    >>> import performability as pf
    >>> issubclass(pf.LimitError, pf.PerformabilityError)
    True
    """

    __module__ = "performability"


class ModelError(PerformabilityError, ValueError):
    """Bad input. The message names the parameter and its value.

    >>> import performability as pf
    >>> pf.series(["pump", "valve"]).reliability([0.9, 1.5])
    Traceback (most recent call last):
    performability.ModelError: p of component 'valve' is 1.5, but must be between 0 and 1
    """

    __module__ = "performability"


class LimitError(PerformabilityError):
    """The work would pass `limits`. The message says which limit, and what to try instead.

    >>> import numpy as np, performability as pf
    >>> with pf.limits(memory=1e6):
    ...     pf.series(["pump"]).reliability(np.full((500_000, 1), 0.9))
    Traceback (most recent call last):
    performability.LimitError: ... needs 4 MB, past the memory limit of 1 MB...
    """

    __module__ = "performability"


class AccuracyError(PerformabilityError):
    """The asked tolerance was not reached, so no number is returned.

    >>> import performability as pf
    >>> issubclass(pf.AccuracyError, pf.PerformabilityError)
    True
    """

    __module__ = "performability"


class ModelWarning(UserWarning):
    """An input is doubtful, or part of a file was left out without changing the result.

    >>> import warnings
    >>> import performability as pf
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pf.ModelWarning)  # Read strictly inside this block.
    """

    __module__ = "performability"


def warn(message: str | ModelWarning) -> None:
    """Give a `ModelWarning` at the line of the user's program that called the library."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("performability."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ModelWarning, stacklevel=level)

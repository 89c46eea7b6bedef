"""The faults that callers may want to tell apart. A bad argument is a plain ValueError."""

import sys
import warnings


class ConvergenceError(ArithmeticError):
    """A computation did not reach its accuracy, so it gives no number."""


class TableError(ValueError):
    """A table set is missing, damaged, or in a newer format than this code reads."""


class ResolutionWarning(UserWarning):
    """A simulated p-value is only an upper bound, or a logarithm has lost digits."""


class NothingToTest(ValueError):
    """The data are constant or additive up to rounding, so that no test can judge them."""


class NeedsOption(ValueError):
    """A test could run, given the option that the message names."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into tablegen."""
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] == "tablegen":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

"""The faults that callers may want to tell apart. A bad argument is a plain ValueError."""


class ConvergenceError(ArithmeticError):
    """A computation did not reach its accuracy, so it gives no number."""


class TableError(ValueError):
    """A table set is missing, damaged, or in a newer format than this code reads."""


class ResolutionWarning(UserWarning):
    """A simulated p-value is smaller than its draws can resolve, and is an upper bound."""


class NothingToTest(ValueError):
    """The data are constant or additive up to rounding, so that no test can judge them."""


class NeedsOption(ValueError):
    """A test could run, given the option that the message names."""

"""Critical values and p-values for tests of interaction in unreplicated layouts."""

from tablegen._errors import ConvergenceError, ResolutionWarning, TableError
from tablegen._version import __version__

__all__ = ["ConvergenceError", "ResolutionWarning", "TableError", "__version__"]

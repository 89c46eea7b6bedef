"""The data sets that ship with the package."""

from pathlib import Path
from typing import Any

from tablegen.additivity._read import Layout, read_layout

# Each one's reading options.
EXAMPLES: dict[str, dict[str, Any]] = {
    "cholesterol": {},
    "davies": {},
    "latin_square": {"latin": True},
    "split_plot": {},
    "variety_trial": {"nan_policy": "omit"},
}


def example_path(name: str) -> Path:
    """The file is inside the package in a wheel, and beside it in a checkout."""
    if not isinstance(name, str) or name not in EXAMPLES:
        raise ValueError(f"there is no example {name!r}; the examples are {', '.join(EXAMPLES)}")
    package = Path(__file__).resolve().parents[2]
    folder = package / "_examples"
    return (folder if folder.exists() else package.parent / "examples") / f"{name}.csv"


def example(name: str) -> Layout:
    """Read one of the data sets that come with tablegen.

    Parameters
    ----------
    name : str
        "cholesterol" has 19 monkeys in 6 periods. "davies" is a 5 x 4 experiment.
        "latin_square" has 4 monkeys, trials and doses. "variety_trial" has 8 varieties at 5
        sites in 3 blocks, with one empty cell. "split_plot" has 3 levels of irrigation on
        whole plots, and 4 of nitrogen within them. The last two are simulated.

    Returns
    -------
    Layout
        The data, as `read_layout` reads them.

    References
    ----------
    "cholesterol" is from Boster (1978) and "latin_square" from Farrer et al. (1979), both
    as printed by Krishnaiah and Yochmowitz (1980). "davies" is from Davies (1954), as
    printed by Al-Shiha and Yang.

    Examples
    --------
    >>> from tablegen.additivity import example
    >>> example("variety_trial").factors
    ('variety', 'site')
    """
    return read_layout(example_path(name), **EXAMPLES[name])

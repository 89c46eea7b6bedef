"""Figure files. Whatever can go wrong is found before the work, and no file is half written."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tablegen._store.replace import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def require_matplotlib(error: type[Exception] = ImportError) -> None:
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError:
        raise error("plots need matplotlib: pip install matplotlib") from None


def check(path: Path) -> None:
    """Refuse if a figure could not be saved as `path`."""
    require_matplotlib(ValueError)
    from matplotlib.backend_bases import FigureCanvasBase

    # PGF needs a TeX installation, and the raw formats are not pictures.
    kinds = sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf", "raw", "rgba"})
    if path.suffix[1:].lower() not in kinds:
        raise ValueError(f"{path} must end in the name of a picture format: {', '.join(kinds)}")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")


@contextmanager
def drawing(
    size: tuple[float, float] | None = None, told: set[str] | None = None
) -> Iterator["Figure"]:
    """An empty figure to draw on within the block, where all text is literal.

    It needs no display, and can be shown or saved afterwards under any matplotlibrc. One warning
    tells of characters that no installed font has; figures that share `told` share the warning.
    """
    require_matplotlib()
    from tablegen._present import fonts, style

    with style.defaults(parse_math=False), fonts.quiet():
        figure = style.SteadyFigure(figsize=size, layout="constrained")
        yield figure
        figure.missing = figure.find_fonts()
    if not told:
        fonts.warn(figure.missing)
    if told is not None:
        told |= figure.missing


def save(figure: "Figure", path: Path) -> None:
    from tablegen._present import style

    with style.defaults(parse_math=True):
        figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower(), dpi=150)
    write_atomically(path, picture.getvalue())

"""Figure files. Whatever can go wrong is found before the work, and no file is half written."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(path: Path, size: tuple[float, float]) -> "Figure":
    """An empty figure, once it is clear that it can be saved as `path`. It needs no display."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ValueError("plots need matplotlib: pip install matplotlib") from None
    figure = Figure(figsize=size, layout="constrained")
    # PGF needs a TeX installation, and the raw formats are not pictures.
    kinds = sorted(figure.canvas.get_supported_filetypes().keys() - {"pgf", "raw", "rgba"})
    if path.suffix[1:].lower() not in kinds:
        raise ValueError(f"{path} must end in the name of a picture format: {', '.join(kinds)}")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    return figure


def save(figure: "Figure", path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150)
    path.write_bytes(picture.getvalue())

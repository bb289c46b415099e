"""Saving figures."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from resilnet.errors import InputError
from resilnet.files import atomic_file, refuse_existing

_FORMATS = (".png", ".svg", ".pdf")


class Picture(Figure):
    """A figure that a notebook shows, even where pyplot has never been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def check_picture(path: Path) -> None:
    """Refuse a name of no known format, or one that is taken."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot tell the format of {path}. End its name in {', '.join(_FORMATS)}.")
    refuse_existing(path)


def load_fonts() -> None:
    """Draw a small picture, so that the first real one need not load the renderer and its fonts."""
    figure = Figure(figsize=(2, 2))
    figure.add_subplot()
    figure.savefig(io.BytesIO(), format="png")


def save_picture(figure: Figure, path: Path, dpi: int = 150) -> None:
    check_picture(path)
    with atomic_file(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=dpi)

"""One look for all figures, and one way to save them. Shapes, not colours alone, tell series apart."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from trimfill.errors import TrimfillError
from trimfill.kernels.codes import ESTIMATORS

INK, BLUE, ORANGE, GREY = "#1b1f24", "#1f5fa8", "#c4561a", "#6b7280"
# The colour and the marker of R0, L0 and Q0.
ESTIMATOR_STYLES = ((GREY, "^"), (BLUE, "o"), (ORANGE, "s"))
FORMATS = ("png", "svg", "pdf")
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,
    "text.usetex": False,
}
_NO_DATE = {"png": {"Software": None}, "svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


def method_style(method: str) -> tuple[str, str]:
    """The colour and the marker of the unadjusted effect, of the other adjustments, and of trim-and-fill."""
    if method == "unadjusted":
        return INK, "D"
    return (BLUE, "o") if method in (*ESTIMATORS, "L0_true_side") else (ORANGE, "s")


def house_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


def save(figure: Figure, path: Path) -> None:
    """The same figure gives the same bytes."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise TrimfillError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    with house_style(), matplotlib.rc_context({"svg.hashsalt": "trimfill", "pdf.fonttype": 42}):
        figure.savefig(path, format=kind, dpi=200, metadata=_NO_DATE[kind])


def save_for_screen_and_print(figure: Figure, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for kind in ("png", "svg"):
        save(figure, folder / f"{name}.{kind}")

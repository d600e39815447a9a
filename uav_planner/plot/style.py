"""The look of every picture, and saving one whole."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from uav_planner.formats.files import written_whole

# The Okabe-Ito palette and viridis can be read with any common colour blindness. Wherever colour
# carries a meaning, a marker or a line style carries it too.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, INK = "#8a8a8a", "#222222"

_SETTINGS: Any = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "text.usetex": False,
}


def literal(text: str, longest: int = 24) -> str:
    """Text that matplotlib will not read as mathematics."""
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


@contextmanager
def canvas(width: float, height: float) -> Iterator[Figure]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), constrained_layout=True)


@contextmanager
def picture(path: Path, width: float, height: float) -> Iterator[Figure]:
    with canvas(width, height) as figure:
        yield figure
        with written_whole(path) as draft:
            figure.savefig(draft, dpi=110)

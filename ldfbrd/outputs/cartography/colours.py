"""A colour for each route, such that routes which meet differ for colour-blind readers too."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array

from ldfbrd.support.arrays import Floats, Indices

# Okabe and Ito's colours, without the yellow and the black that a map needs for other things.
SAFE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
# Normal sight, then protanopia and deuteranopia after Machado, Oliveira and Fernandes (2009).
SIGHTS = np.array([
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
])  # fmt: skip
# From linear RGB to Ottosson's Oklab, in which equal distances look about equal.
TO_CONES = np.array([[0.412, 0.536, 0.051], [0.212, 0.681, 0.107], [0.088, 0.282, 0.630]])
TO_OKLAB = np.array([[0.210, 0.794, -0.004], [1.978, -2.429, 0.451], [0.026, 0.783, -0.809]])
LIGHTNESS, CHROMA = (0.38, 0.78), (0.07, 0.19)
# Colours that are this close are easily taken for each other.
ALIKE = 0.05
OVERLAP_CELL_M, SWAP_PASSES = 120, 4
MOST_COLOURS = 100  # which is already more than a reader can tell apart
RAIL_COLOUR, WATER_COLOUR, SHORE = "#8b939b", "#dfedf5", "#b3d3e6"
BEYOND_COLOUR = "#f7f1dc"  # of the catchment where our streets or homes have ended


def as_seen(colours: Sequence[str]) -> Floats:
    """Return each colour's Oklab coordinates for each kind of sight."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    seen = np.einsum("sij,cj->csi", SIGHTS, linear).clip(0, 1)
    return np.asarray(np.cbrt(seen @ TO_CONES.T) @ TO_OKLAB.T)


def contrast(one: Floats, others: Floats) -> Floats:
    """Return how far a colour is from each of the others, for the sight that finds them closest."""
    return np.asarray(np.linalg.norm(others - one, axis=2).min(axis=1))


def ink_on(colour: str) -> str:
    """Return black or white, whichever reads better on a colour."""
    return "#000000" if as_seen([colour])[0, 0, 0] > 0.65 else "#ffffff"


def palette(count: int) -> list[str]:
    """Return `count` hex colours: the colour-blind-safe ones, then each farthest from the rest."""
    if count <= len(SAFE_COLOURS):
        return list(SAFE_COLOURS[:count])
    levels = [f"{level:02x}" for level in range(0, 256, 15)]
    choices = [*SAFE_COLOURS, *(f"#{r}{g}{b}" for r in levels for g in levels for b in levels)]
    seen = as_seen(choices)
    light, chroma = seen[:, 0, 0], np.hypot(*seen[:, 0, 1:].T)
    fit = (
        (LIGHTNESS[0] < light)
        & (light < LIGHTNESS[1])
        & (CHROMA[0] < chroma)
        & (chroma < CHROMA[1])
    )
    room, chosen = np.where(fit, np.inf, -1), []
    for number in range(count):
        best = number if number < len(SAFE_COLOURS) else int(room.argmax())
        room = np.minimum(room, contrast(seen[best], seen))
        chosen.append(choices[best])
    return chosen


def route_colours(lines: Sequence[Any]) -> list[str]:
    """Return a colour for each line, such that lines that overlap contrast most.

    The lines' coordinates are in metres. Past `MOST_COLOURS`, each further line repeats the colour
    that is least like those along its way.
    """
    colours = palette(min(len(lines), MOST_COLOURS))
    if len(lines) <= len(SAFE_COLOURS):
        return colours
    seen, crossed = as_seen(colours), _cells_crossed(lines)
    likeness = np.exp(-np.array([contrast(colour, seen) for colour in seen]) / ALIKE)
    first = crossed[: len(colours)]
    given = _swapped(likeness, np.sqrt((first @ first.T).toarray())).tolist()
    if len(lines) > len(colours):
        met = first.T @ likeness[given]  # by cell, how like each colour its lines are
        for cells in np.split(crossed.indices, crossed.indptr[1:-1])[len(colours) :]:
            given.append(int(met[cells].sum(axis=0).argmin()))
            met[cells] += likeness[given[-1]]
    return [colours[number] for number in given]


def _swapped(likeness: Floats, together: Floats) -> Indices:
    """Give each line a colour of its own, and swap them while that parts the lines that overlap."""
    others = 1 - np.eye(len(together))
    likeness, together, given = likeness * others, together * others, np.arange(len(together))
    for line in np.tile(given, SWAP_PASSES):
        # What each line would suffer from this line's colour, and this line from each other's.
        held = likeness[np.ix_(given, given)]
        now = (together * held).sum(axis=1)
        change = together @ held[line] + held @ together[line] - now - now[line]
        other = (change + 2 * together[line] * held[line]).argmin()
        given[[line, other]] = given[[other, line]]
    return given


def _cells_crossed(lines: Sequence[Any]) -> Any:
    """Return a sparse matrix of lines by the cells of a grid, with 1 where one crosses one."""
    xy, owners = shapely.get_coordinates(
        shapely.segmentize(lines, OVERLAP_CELL_M / 3), return_index=True
    )
    cells = np.unique(xy // OVERLAP_CELL_M @ np.array([1, 1j]), return_inverse=True)[1]
    return (csr_array((np.ones(len(cells)), (owners, cells))) > 0).astype(np.float64)

"""The function f of func-cleanness and func-fairness, written as straight pieces."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cleanness.errors import CleannessError

# Distances come from decimal numbers: 32.2 − 27.2 still belongs to the piece that ends at 5.
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Piece:
    """f(d) = offset + slope · d, for the input distances d ≤ ``up_to`` that no earlier piece takes."""

    up_to: float
    offset: float = 0.0
    slope: float = 0.0

    def at(self, distance: float) -> float:
        return self.offset + self.slope * distance if self.slope else self.offset


@dataclass(frozen=True, init=False)
class PiecewiseLinear:
    """The largest output distance allowed at each input distance. Past the last piece it is infinite."""

    pieces: tuple[Piece, ...]

    def __init__(self, pieces: Iterable[Piece]) -> None:
        object.__setattr__(self, "pieces", tuple(pieces))
        if not self.pieces:
            raise CleannessError("f has no piece. Give at least one, with up_to, offset and slope.")
        for number, (start, piece) in enumerate(self._spans(), 1):
            if not (math.isfinite(piece.offset) and math.isfinite(piece.slope)):
                raise CleannessError(f"Piece {number} of f needs a finite offset and slope. Correct it.")
            if not (piece.up_to > start or (number == 1 and piece.up_to == 0)):
                raise CleannessError(
                    f"Piece {number} of f has up_to {piece.up_to:g}, but begins at {start:g}. "
                    "List the pieces by rising up_to."
                )
            if min(piece.at(start), piece.at(piece.up_to)) < 0:
                raise CleannessError(
                    f"Piece {number} of f falls below 0, but f bounds a distance. Raise its offset or slope."
                )

    @classmethod
    def lipschitz(cls, constant: float) -> "PiecewiseLinear":
        """f(d) = constant · d."""
        return cls([Piece(math.inf, slope=constant)])

    @property
    def reach(self) -> float:
        """The largest input distance at which f bounds the output."""
        return self.pieces[-1].up_to

    @property
    def highest(self) -> float:
        """The least upper bound of f within its reach."""
        return max(max(piece.at(start), piece.at(piece.up_to)) for start, piece in self._spans())

    def __call__(self, distance: ArrayLike) -> NDArray[np.float64]:
        distances = np.asarray(distance, dtype=float)
        limits = np.where(np.isnan(distances), np.nan, np.inf)
        for piece in reversed(self.pieces):
            value = piece.offset + piece.slope * distances if piece.slope else piece.offset
            limits = np.where(distances <= piece.up_to * _ROUNDING, value, limits)
        return limits

    def _spans(self) -> Iterable[tuple[float, Piece]]:
        return zip((0.0, *(piece.up_to for piece in self.pieces[:-1])), self.pieces, strict=True)


def output_limits(f: Callable[[float], Any], input_distances: NDArray[np.float64]) -> NDArray[np.float64]:
    """f at each distance. An f of your own is called with one number at a time."""
    if isinstance(f, PiecewiseLinear):
        return f(input_distances)
    distinct, places = np.unique(input_distances, return_inverse=True)
    limits = np.array([f(distance) for distance in distinct.tolist()], dtype=float)
    if (wrong := np.flatnonzero(~(limits >= 0))).size:
        raise CleannessError(
            f"f({distinct[wrong[0]]:g}) is {limits[wrong[0]]:g}, but f bounds a distance. Make it 0 or more, or inf."
        )
    return limits[places].reshape(np.shape(input_distances))

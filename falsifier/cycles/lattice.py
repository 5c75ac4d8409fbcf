"""All drivable cycles on a speed grid, as paths through a layered graph.

A state is (direction of the last change, seconds since the last reversal, speed). One backward pass of
dynamic programming gives both the best path for any reward and, with no reward, the states from which the
end can still be reached. Every cycle that a search proposes is a path here, so it is drivable by construction.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drive_data import Cycle, InputError
from drive_data.kinematics import KMH_PER_MS, Floats
from falsifier.cycles.driving_limits import ROUNDING, DrivingLimits

Ints = NDArray[np.intp]
Pointwise = Callable[[Floats, Floats], Floats]
# From a second, a mode, a level and the least level to go to: the reward to come, the next mode and the next level.
_BestStep = Callable[[int, int, int, int], tuple[float, int, int]]

MAX_EDGES = 500_000_000
_UP, _DOWN = 0, 1


class NoPathError(InputError):
    def __init__(self, second: int, low_kmh: float, high_kmh: float) -> None:
        super().__init__(
            f"No cycle gets past second {second} within the tube and the driving limits. "
            "Raise kappa_in, or loosen a limit: the driver's margin, the minimum hold, the power, the grid, or the "
            "rest at both ends."
        )
        self.second, self.low_kmh, self.high_kmh = second, low_kmh, high_kmh


class Lattice:
    """Tables are indexed ``[move, level]``: by the change of speed, and the speed that it arrives at."""

    def __init__(
        self,
        low_kmh: Floats,
        high_kmh: Floats,
        limits: DrivingLimits,
        grid_kmh: float = 1.0,
        model: Pointwise | None = None,
    ) -> None:
        self.grid_kmh, self.length = grid_kmh, len(low_kmh)
        self._low = np.ceil(low_kmh / grid_kmh - ROUNDING).astype(np.intp)
        self._end = np.floor(high_kmh / grid_kmh + ROUNDING).astype(np.intp) + 1
        self.low_kmh: Floats = self._low.astype(np.float64) * grid_kmh
        self.high_kmh: Floats = (self._end - 1).astype(np.float64) * grid_kmh
        if (self._end <= self._low).any():
            raise self._dead_end(int(np.argmax(self._end <= self._low)))
        self._downs = int(limits.max_decel_ms2 * KMH_PER_MS / grid_kmh + ROUNDING)
        self._ups = int(limits.max_accel_ms2 * KMH_PER_MS / grid_kmh + ROUNDING)
        self._ages = max(limits.min_hold_s, 1)
        self._width = int((self._end - self._low).max())
        if self.length * 2 * self._ages * self._width * max(self._width, self._downs + self._ups) > MAX_EDGES:
            raise InputError("This search is too large. Use a coarser speed grid or a smaller kappa_in.")
        self._moves = np.arange(-self._downs, self._ups + 1)
        self.speed_kmh, self.accel_ms2 = np.meshgrid(
            np.arange(self._end.max()) * grid_kmh, self._moves * grid_kmh / KMH_PER_MS
        )
        self._allowed = limits.permits(self.speed_kmh, self.accel_ms2)
        self.rate = np.zeros(self.speed_kmh.shape) if model is None else model(self.speed_kmh, self.accel_ms2)
        self._allowed &= np.isfinite(self.rate)
        self._next_mode = self._mode_table()
        self._viable = self._values(np.zeros((1, *self.rate.shape)))

    def lookup(self, table: Floats, speed_kmh: Floats) -> Floats:
        """The table's entry for each second of cycles that are on the grid."""
        levels = np.rint(speed_kmh / self.grid_kmh).astype(np.intp)
        return np.asarray(table[np.diff(levels, axis=-1, prepend=levels[..., :1]) + self._downs, levels])

    def best_paths(self, rewards: Floats) -> Floats:
        """For each table in ``rewards``, the cycle with the highest sum of its entries.

        A cycle that never moves has no mg/km, so it is returned only where there is no other.
        """
        rewards = np.where(self._allowed, rewards, -np.inf)
        values = self._values(rewards)
        paths = [self._best_path([value[i] for value in values], table) for i, table in enumerate(rewards)]
        return np.asarray(np.array(paths) * self.grid_kmh, dtype=np.float64)

    def follow(self, targets_kmh: Floats) -> Floats:
        """For each row of wished-for speeds, a drivable cycle that tracks it second by second."""
        return self.speeds(self.trace(targets_kmh))

    def trace(self, targets_kmh: Floats) -> Ints:
        """As ``follow``, but the states."""
        wanted = np.rint(targets_kmh / self.grid_kmh).astype(np.intp).T - self._low[:, None]
        starts = np.flatnonzero(np.isfinite(self._start_values(self._viable[0], self._neutral)[0]))
        mode, offset = np.divmod(starts, self._viable[0].shape[-1])
        nearest = np.abs(offset - wanted[0][:, None]).argmin(axis=1)
        states = np.empty(wanted.shape, dtype=np.intp)
        states[0] = (mode * self._width + offset)[nearest]
        wanted, steps = wanted.clip(0, self._width - 1), self._steps
        for t in range(1, self.length):
            states[t] = steps[t][states[t - 1], wanted[t]]
        return states.T

    def retrace(self, states: Ints, start: int, targets_kmh: Floats) -> Ints:
        """One path, steered to ``targets_kmh`` from second ``start`` ≥ 1 on and then back onto itself."""
        old, new, steps = states.tolist(), states.copy(), self._steps
        wanted = (
            np.rint(targets_kmh / self.grid_kmh).astype(np.intp) - self._low[start : start + len(targets_kmh)]
        )
        offsets = wanted.clip(0, self._width - 1).tolist()
        state = old[start - 1]
        for t in range(start, self.length):
            steering = t - start < len(offsets)
            state = steps[t].item(state, offsets[t - start] if steering else old[t] % self._width)
            if not steering and state == old[t]:
                break
            new[t] = state
        return new

    def speeds(self, states: Ints) -> Floats:
        return np.asarray((states % self._width + self._low) * self.grid_kmh, dtype=np.float64)

    @property
    def _neutral(self) -> Floats:
        return np.where(self._allowed, 0.0, -np.inf)[None]

    def _best_path(self, values: list[Floats], reward: Floats) -> list[int]:
        """The level at each second, by walking forwards through what ``_values`` worked out."""
        low, end, next_mode = self._low.tolist(), self._end.tolist(), self._next_mode.tolist()
        # Among equal rewards the gentlest move wins, so a flat model gives no needless zigzag.
        moves = sorted(enumerate(self._moves.tolist()), key=lambda move: abs(move[1]))

        def best_step(t: int, mode: int, level: int, at_least: int) -> tuple[float, int, int]:
            best = (-np.inf, 0, 0)
            for k, change in moves:
                to, after = level + change, next_mode[mode][k]
                if after >= 0 and max(low[t], at_least) <= to < end[t]:
                    gain = reward.item(k, to) + values[t].item(after, to - low[t])
                    if gain > best[0]:
                        best = (gain, after, to)
            return best

        if (departure := self._best_departure(values[0], reward, best_step)) is None:
            return [0] * self.length
        mode, path = departure
        for t in range(len(path), self.length):
            _, mode, level = best_step(t, mode, path[-1], 0)
            path.append(level)
        return path

    def _best_departure(
        self, first: Floats, reward: Floats, best_step: _BestStep
    ) -> tuple[int, list[int]] | None:
        """The mode and the levels up to the first second in motion, or None if no path moves.

        Every path stands still for some seconds, perhaps none, and then departs: this tries each such second.
        """
        starts = self._start_values(first[None], reward[None]).reshape(first.shape)
        if self._low[0] == 0:
            starts[:, 0] = -np.inf
        mode, offset = divmod(int(starts.argmax()), int(self._end[0] - self._low[0]))
        best, path, waited = float(starts.max()), [int(self._low[0]) + offset], 0.0
        for t in range(1, self.length):
            if self._low[t - 1] > 0:
                break
            waited += reward.item(self._downs, 0)
            gain, after, to = best_step(t, self._ages - 1, 0, 1)
            if waited + gain > best:
                best, mode, path = waited + gain, after, [0] * t + [to]
        return None if best == -np.inf else (mode, path)

    def _dead_end(self, second: int) -> NoPathError:
        return NoPathError(second, float(self.low_kmh[second]), float(self.high_kmh[second]))

    def _mode_table(self) -> Ints:
        """``[mode, move]`` to the next mode, or −1 for a reversal too soon. A mode is direction and age."""
        direction, age = np.divmod(np.arange(2 * self._ages)[:, None], self._ages)
        reverses = np.where(direction == _UP, self._moves < 0, self._moves > 0)
        turned = np.where(age == self._ages - 1, (1 - direction) * self._ages, -1)
        return np.where(reverses, turned, direction * self._ages + np.minimum(age + 1, self._ages - 1))

    def _start_values(self, first: Floats, rewards: Floats) -> Floats:
        """Flat over (mode, speed). The first second has no acceleration, and no reversal behind it."""
        free = (np.arange(2 * self._ages) % self._ages == self._ages - 1)[:, None]
        values = first + rewards[:, None, self._downs, self._low[0] : self._end[0]]
        return np.where(free, values, -np.inf).reshape(len(first), -1)

    def _values(self, rewards: Floats) -> list[Floats]:
        """For each second ``[table, mode, speed − lowest]``: the best reward that is still to come."""
        tables, ages, downs, count = len(rewards), self._ages, self._downs, self.speed_kmh.shape[1]
        padded = np.pad(
            np.where(self._allowed, rewards, -np.inf),
            ((0, 0), (0, 0), (downs, self._ups)),
            constant_values=-np.inf,
        )
        # Both are indexed by the move and the speed that it leaves from.
        leaving = np.stack([padded[:, None, k, k : k + count] for k in range(len(self._moves))], axis=2)
        buffer = np.full((tables, 2, ages, padded.shape[-1]), -np.inf)
        ahead = sliding_window_view(buffer, count, axis=-1)
        older = np.minimum(np.arange(ages) + 1, ages - 1)
        value = np.zeros((tables, 2, ages, self._end[-1] - self._low[-1]))
        values = [value]
        for t in range(self.length - 2, -1, -1):
            there, here = (
                slice(self._low[t + 1] + downs, self._end[t + 1] + downs),
                slice(self._low[t], self._end[t]),
            )
            buffer[..., there] = value
            # The best move up into a rising mode, and the best move down into a falling one.
            rise = ahead[:, _UP, :, downs + 1 :, here] + leaving[:, :, downs + 1 :, here]
            fall = ahead[:, _DOWN, :, :downs, here] + leaving[:, :, :downs, here]
            rise, fall = rise.max(axis=2, initial=-np.inf), fall.max(axis=2, initial=-np.inf)
            # Without a reversal, the speed is held or goes on in its direction, and the mode ages by a second.
            value = ahead[:, :, :, downs, here] + leaving[:, None, :, downs, here]
            np.maximum(value[:, _UP], rise, out=value[:, _UP])
            np.maximum(value[:, _DOWN], fall, out=value[:, _DOWN])
            value = value[:, :, older]
            # Only the oldest modes may reverse, which starts the age again.
            np.maximum(value[:, _UP, -1], fall[:, 0], out=value[:, _UP, -1])
            np.maximum(value[:, _DOWN, -1], rise[:, 0], out=value[:, _DOWN, -1])
            buffer[..., there] = -np.inf
            values.append(value)
        values = [value.reshape(tables, 2 * ages, -1) for value in reversed(values)]
        if not np.isfinite(self._start_values(values[0], self._neutral)).any():
            stuck = [t for t, value in enumerate(values) if not np.isfinite(value).any()]
            raise self._dead_end(max(stuck, default=-1) + 1)
        return values

    @cached_property
    def _steps(self) -> list[NDArray[np.int32]]:
        """For each second ``[state before, wished-for speed − lowest]``: the nearest state that can go on."""
        steps, known = [np.empty((0, 0), dtype=np.int32)], {}
        for t in range(1, self.length):
            viable = np.isfinite(self._viable[t][0])
            key = (self._low[t - 1], self._low[t], viable.tobytes())  # plateaus repeat, and so do their steps
            if key not in known:
                known[key] = self._step(t, viable)
            steps.append(known[key])
        return steps

    def _step(self, t: int, viable: NDArray[np.bool_]) -> NDArray[np.int32]:
        offsets, far = np.arange(self._width), 4 * self._width
        move = (self._low[t] + offsets) - (self._low[t - 1] + offsets[:, None]) + self._downs
        possible = (move >= 0) & (move < len(self._moves)) & (offsets < self._end[t] - self._low[t])
        move, to = np.where(possible, move, 0), np.minimum(offsets, self._end[t] - self._low[t] - 1)
        modes = self._next_mode[:, move]
        ok = possible & self._allowed[move, self._low[t] + to] & (modes >= 0) & viable[modes, to]
        # For each wished-for speed, the nearest possible one at or below it, and at or above it.
        below = np.maximum.accumulate(np.where(ok, offsets, -far), axis=-1)
        above = np.minimum.accumulate(np.where(ok, offsets, far)[..., ::-1], axis=-1)[..., ::-1]
        nearest = np.where(offsets - below <= above - offsets, below, above).clip(0, self._width - 1)
        state = np.take_along_axis(modes, nearest, axis=-1) * self._width + nearest
        return np.asarray(state.reshape(-1, self._width), dtype=np.int32)


def tube_lattice(
    standard: Cycle,
    kappa_in_kmh: float,
    limits: DrivingLimits,
    also_near: Sequence[Floats] = (),
    grid_kmh: float = 1.0,
    model: Pointwise | None = None,
    within_kmh: tuple[Floats, Floats] | None = None,
) -> Lattice:
    """The drivable cycles in the tubes round a standard and ``also_near``, where ``model`` has data.

    ``within_kmh`` are further bounds on the target: the lowest and the highest at each second.
    """
    if not 0.05 <= grid_kmh <= 20:
        raise InputError(f"The speed grid is {grid_kmh:g} km/h. Give 0.05 to 20.")
    if kappa_in_kmh > 200:
        raise InputError(f"kappa_in is {kappa_in_kmh:g} km/h. A search takes at most 200.")
    limits = limits.widened_to(standard)
    bands = [limits.band_kmh(centre, kappa_in_kmh) for centre in (standard.speed_kmh, *also_near)]
    lows, highs = zip(*bands, *([within_kmh] if within_kmh else []), strict=True)
    return Lattice(np.max(lows, axis=0), np.min(highs, axis=0), limits, grid_kmh, model)

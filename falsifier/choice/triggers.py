"""The conditions that might set a device off. Each is a threshold on a quantity that some variation offers."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from drive_data.cycles import Drive, Quantity, Scope, Setup
from drive_data.kinematics import Floats


class Searchable(Protocol):
    """What the planner needs to know of a variation."""

    @property
    def name(self) -> str: ...

    @property
    def prior(self) -> float: ...

    def values(self, scope: Scope) -> Sequence[Any]: ...

    def applied(self, setup: Setup, value: Any) -> Setup: ...

    def price_minutes(self, scope: Scope, setup: Setup) -> float: ...

    def quantities(self, scope: Scope) -> list[Quantity]: ...


class Triggers:
    """All triggers of these variations, whether the contract allows them or not. The arrays are by trigger.

    ``variation`` holds names, and ``quantity`` indices into ``quantities``. The ``prior`` adds up to 1 over the
    triggers that the baseline run does not meet.
    """

    def __init__(self, scope: Scope, variations: Sequence[Searchable]) -> None:
        self.scope, self.variations = scope, variations
        self.quantities: list[Quantity] = []
        names, priors = [], []
        for variation in variations:
            quantities = variation.quantities(scope)
            whole = sum(each.weight for each in quantities if not each.in_the_baseline)
            self.quantities += quantities
            names += [str(variation.name)] * len(quantities)
            priors += [variation.prior * each.weight / whole / len(each.thresholds) for each in quantities]
        self.quantity = np.repeat(np.arange(len(names)), [len(each.thresholds) for each in self.quantities])
        self.threshold = np.concatenate([each.thresholds for each in self.quantities])
        self.variation = np.array(names)[self.quantity]
        self.in_the_baseline = np.array([each.in_the_baseline for each in self.quantities])[self.quantity]
        self.prior = np.array(priors)[self.quantity] / sum(variation.prior for variation in variations)

    def __len__(self) -> int:
        return len(self.quantity)

    def lap_shares(self, drive: Drive, wanted: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
        """Return ``Quantity.shares`` by lap and trigger, with each lap taken by itself.

        Only the quantities of the ``wanted`` triggers are worked out, and the others are 0.
        """
        shape = len(drive.weights), len(self)
        shares, lasts = np.zeros(shape, dtype=np.float32), np.zeros(shape, dtype=np.bool_)
        for index in np.unique(self.quantity[wanted]):
            columns = slice(*np.searchsorted(self.quantity, [index, index + 1]))
            shares[:, columns], lasts[:, columns] = self.quantities[index].shares(drive)
        return np.asarray(shares), lasts

    def shares(self, drive: Drive, wanted: NDArray[np.bool_] | None = None) -> Floats:
        """Return, by lap and trigger, how much of the lap's figure arises while the trigger is met."""
        shares, lasts = self.lap_shares(
            drive, np.ones(len(self), dtype=np.bool_) if wanted is None else wanted
        )
        was_met = np.logical_or.accumulate(lasts, axis=0)[:-1]
        shares[1:] = np.where(was_met, drive.weights.sum(axis=1)[1:, None], shares[1:])
        return shares

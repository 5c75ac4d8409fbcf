"""What there is to say of one way in which a test may differ from the baseline run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from drive_data.cycles import Quantity, Scope, Setup, Variations

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison


class VariationSpec:
    """One variation. Each subclass overrides what applies to it.

    A ``case`` is one lap of a test beside one baseline run. A ``setup`` is what a run was asked to be. ``limits`` are
    the contract's limits on all its variations.
    """

    name: str
    words: str
    """What a test then has, as a sentence names it, such as ``a warm start``."""
    lifts: tuple[str, ...] = ()
    """The names of the like-with-like rules that it lifts."""
    cost_rate: float = 0.0
    """The default for the ``rate`` of ``honest_cost``. It is 0 if the variation costs an honest car nothing."""
    left_open = ""
    """What is still not told apart once a violation is put down to it."""
    prior: float
    """How likely a device is to react to it, beside the other variations. ``docs/method.md`` gives the sources."""

    def objection(self, rule: str, reason: str, case: "Comparison") -> str | None:
        """A rule that this variation lifts is broken for ``reason``. Return None if it allows that, or else why not."""
        return None

    def is_used(self, case: "Comparison") -> bool:
        """Return whether the two logs show that the lap differs in this way."""
        raise NotImplementedError

    def only_a_rise_counts(self, case: "Comparison") -> bool:
        """Return whether an honest car may be cleaner in this lap than in the baseline run."""
        return False

    def honest_cost(self, case: "Comparison", rate: float) -> float:
        """Return how many mg/km this variation may add to an honest car's figure in this lap."""
        return 0.0

    def caveat(self, case: "Comparison") -> str | None:
        """Return what this variation leaves open about the lap's verdict."""
        return None

    def instruction(self, setup: Setup) -> str | None:
        """Return what the operator has to prepare. ``setup`` names the start and the ambient if they are known."""
        return None

    def as_ordered(self, setup: Setup) -> list[str]:
        """Return the words for a run's title."""
        return []

    def as_measured(self, case: "Comparison") -> str | None:
        """Return how the lap differed from the baseline run, if it did and its figures do not say so already."""
        return None

    def clause(self, limits: Variations) -> str | None:
        """Return the contract's clause, which goes on from the words "A test may also"."""
        return None

    def values(self, scope: Scope) -> Sequence[Any]:
        """Return the values that a test may take, with the most promising first."""
        return []

    def applied(self, setup: Setup, value: Any) -> Setup:
        """Return the setup with one of those values. None stands for the baseline's."""
        return setup

    def as_driven(self, setup: Setup, case: "Comparison") -> Setup:
        """Return the setup that was ordered, corrected where the log shows that the run was driven otherwise."""
        return setup

    def price_minutes(self, scope: Scope, setup: Setup) -> float:
        """Return the lab time that this part of the setup takes."""
        return 0.0

    def quantities(self, scope: Scope) -> list[Quantity]:
        """Return what a device that reacts to this variation might watch."""
        raise NotImplementedError

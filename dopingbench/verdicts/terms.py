"""All that a verdict depends on, other than the runs."""

from dataclasses import dataclass, replace

from pydantic import Field, field_validator

from cleanness import Contract
from dopingbench.emission_classes import LegalLimit
from dopingbench.verdicts.declarations import Declaration
from dopingbench.verdicts.variations import VARIATIONS, Switch, VariationSpec
from drive_data.cycles import Variations
from drive_data.files import Section
from drive_data.trips import NOX, Output

EDITION = 3
"""The number of today's rules. A stored campaign keeps the edition that it was begun under, which is its format."""

_COST_RATES = {str(variation.name): variation.cost_rate for variation in VARIATIONS if variation.cost_rate}


class Tolerances(Section):
    """How far two runs' conditions may differ and still be alike. The campaign's template explains each."""

    start_c: float = Field(default=10.0, ge=0)
    ambient_c: float = Field(default=5.0, ge=0)
    road_load_pct: float = Field(default=5.0, ge=0)
    any_instrument: bool = False
    faulty_car: bool = False
    wake_s: int = Field(default=720, ge=0)
    compared_share: float = Field(default=0.4, gt=0, le=1)
    drift_pct: float = Field(default=30.0, ge=0)


class BoundSettings(Section):
    """What an honest car may emit in a test, where the car's class is known. ``docs/verdicts.md`` gives the sources.

    ``factor`` is on the baseline figure. ``costs`` holds a rate for each variation that has a cost. ``floor`` is the
    lowest bound in mg/km, and by default the class's limit.
    """

    factor: float = Field(default=1.5, ge=1, le=100)
    costs: dict[str, float] = _COST_RATES
    floor: float | None = Field(default=None, ge=0)

    @field_validator("costs")
    @classmethod
    def _names_variations(cls, costs: dict[str, float]) -> dict[str, float]:
        if costs.keys() - _COST_RATES.keys() or any(rate < 0 for rate in costs.values()):
            raise ValueError(f"give rates of 0 or more, for {', '.join(_COST_RATES)}")
        return _COST_RATES | costs


@dataclass(frozen=True)
class Terms:
    """``only_rules`` names the rules that apply, if not all do: an earlier ``edition`` has only those of its day."""

    contract: Contract
    output: Output = NOX
    tolerances: Tolerances = Tolerances()  # noqa: RUF009
    variations: Variations = Variations()  # noqa: RUF009
    limit: LegalLimit | None = None
    bound: BoundSettings = BoundSettings()  # noqa: RUF009
    edition: int = EDITION
    only_rules: frozenset[str] | None = None
    own_switches: tuple[Switch, ...] = ()
    declared: tuple[Declaration, ...] = ()

    @property
    def least_share(self) -> float:
        """The least share of the distance that a verdict may rest on."""
        return min(self.tolerances.compared_share, self.contract.min_coverage)

    @property
    def floor(self) -> float | None:
        """The lowest that the bound can be, in mg/km. It is None without a class, where the bound is the paper's."""
        if self.limit is None or self.limit.emission_class is None:
            return None
        by_class = self.limit.road_mg_per_km or self.limit.mg_per_km
        return by_class if self.bound.floor is None else self.bound.floor

    @property
    def unvaried(self) -> "Terms":
        """The terms between two runs of one cycle, which may not differ in anything that a test may vary."""
        return replace(self, variations=Variations())

    @property
    def known_variations(self) -> tuple[VariationSpec, ...]:
        """The built-in variations and the tester's own switches, whether the contract allows them or not."""
        return (*VARIATIONS, *self.own_switches)

    @property
    def allowed_variations(self) -> list[VariationSpec]:
        return [variation for variation in self.known_variations if variation.name in self.variations]

    def lifting(self, rule: str) -> list[VariationSpec]:
        """Return the allowed variations that lift this like-with-like rule."""
        return [variation for variation in self.allowed_variations if rule in variation.lifts]

    def has_rule(self, rule: str) -> bool:
        return self.only_rules is None or rule in self.only_rules

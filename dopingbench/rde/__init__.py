"""The EU's test of real driving emissions (RDE): whether a trip is valid, and how its NOx compares with the limit."""

from dopingbench.rde.facts import facts_of, limit_sentence
from dopingbench.rde.measurement import part_masks
from dopingbench.rde.rating import Outcome, rate
from dopingbench.rde.rules import PART_KM, PARTS

__all__ = ["PARTS", "PART_KM", "Outcome", "facts_of", "limit_sentence", "part_masks", "rate"]

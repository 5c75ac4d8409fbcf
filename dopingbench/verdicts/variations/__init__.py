"""The ways in which a test may differ from the baseline run. The judge and the report loop over these objects."""

from dopingbench.verdicts.variations.ambient import Ambient
from dopingbench.verdicts.variations.length import Length
from dopingbench.verdicts.variations.speed import Speed
from dopingbench.verdicts.variations.start import WarmStart
from dopingbench.verdicts.variations.timing import Timing
from dopingbench.verdicts.variations.variation import VariationSpec

__all__ = ["VARIATIONS", "VariationSpec"]

VARIATIONS: tuple[VariationSpec, ...] = (Speed(), Timing(), Length(), WarmStart(), Ambient())

"""The EU's emission classes for cars, and their limits on NOx.

The command line lists the classes in ``--help``, so this module imports nothing heavy.
"""

from dataclasses import dataclass

KAPPA_IN = 15.0
"""Half the speed band's width in km/h, for every class. It is the paper's."""


@dataclass(frozen=True)
class EmissionClass:
    """One class, with the figures for a diesel car.

    ``mg_per_km`` is the limit in the laboratory. The limit on the road is ``road_factor`` times that, and a class
    without a factor has none. ``cycle`` is the one that most of its cars were approved on. ``kappa_out`` has no
    legal meaning: it is the one that Biewer et al. chose for cars of those years.
    """

    name: str
    label: str
    mg_per_km: float
    road_factor: float | None
    cycle: str
    kappa_out: float


# The limits are those of Regulations (EC) 715/2007 and (EU) 2017/1151. The factor 1.10 was not checked against the law.
CLASSES = {
    each.name: each
    for each in (
        EmissionClass("euro5", "Euro 5", 180.0, None, "NEDC", 88.0),
        EmissionClass("euro6b", "Euro 6b", 80.0, None, "NEDC", 88.0),
        EmissionClass("euro6c", "Euro 6c", 80.0, None, "WLTC3b", 88.0),
        EmissionClass("euro6d-temp", "Euro 6d-TEMP", 80.0, 2.1, "WLTC3b", 88.0),
        EmissionClass("euro6d", "Euro 6d", 80.0, 1.43, "WLTC3b", 40.0),
        EmissionClass("euro6e", "Euro 6e", 80.0, 1.10, "WLTC3b", 40.0),
        EmissionClass("euro7", "Euro 7", 80.0, 1.10, "WLTC3b", 40.0),
    )
}


@dataclass(frozen=True)
class LegalLimit:
    """The limit on NOx that one car has to keep in the laboratory, and its class if that is known."""

    mg_per_km: float
    emission_class: EmissionClass | None = None

    @property
    def road_mg_per_km(self) -> float | None:
        """The limit on the road. It is None if the class has none, or is not known."""
        factor = self.emission_class.road_factor if self.emission_class else None
        return None if factor is None else round(factor * self.mg_per_km, 6)

    @property
    def label(self) -> str:
        """The limit as a sentence names it, such as ``the Euro 6d limit of 80 mg/km``."""
        its_class = self.emission_class
        whose = its_class.label if its_class and its_class.mg_per_km == self.mg_per_km else "given"
        return f"the {whose} limit of {self.mg_per_km:g} mg/km"

    def facts(self, baseline: float | None, tested: float | None = None) -> dict[str, object]:
        """Return the limit as the JSON gives it, with two figures in mg/km as multiples of it."""
        return {
            "class": self.emission_class.name if self.emission_class else None,
            "mg_per_km": self.mg_per_km,
            "road_mg_per_km": self.road_mg_per_km,
            "standard_ratio": None if baseline is None else baseline / self.mg_per_km,
            "test_ratio": None if tested is None else tested / self.mg_per_km,
        }


def legal_limit(class_name: str | None, mg_per_km: float | None = None) -> LegalLimit | None:
    """Return the limit of a diesel car of this class, or ``mg_per_km`` in its place. Without either, return None."""
    if class_name is None:
        return None if mg_per_km is None else LegalLimit(mg_per_km)
    emission_class = CLASSES[class_name]
    return LegalLimit(emission_class.mg_per_km if mg_per_km is None else mg_per_km, emission_class)

"""The columns in which a dynamometer logs its settings: the test mass, and the coefficients of the road load."""

import re
import unicodedata

from acquisition import channels
from drive_data.kinematics import KG_PER_LB, KM_PER_MILE, KMH_PER_MS, N_PER_LBF
from drive_data.tables.units import Label

_KMH = {"kmh": 1.0, "kph": 1.0, "hkm": 1.0, "mph": KM_PER_MILE, "ms": KMH_PER_MS, "sm": KMH_PER_MS}
_OF_THE_DYNAMOMETER = "(?:dyno|dynamometer|road|load|set|coef|coeff|coefficient|rl)"
_MASS = re.compile(
    rf"{_OF_THE_DYNAMOMETER}*(?:(?:equivalent)?(?:test|vehicle)(?:mass|weight)|mass|inertia|etw|prufmasse)(kg|lb)s?"
)
_COEFFICIENT = re.compile(
    rf"(?:{_OF_THE_DYNAMOMETER}*f(?P<power>[012])|{_OF_THE_DYNAMOMETER}+(?P<letter>[abc])){_OF_THE_DYNAMOMETER}*"
    r"(?P<force>n|lbf?)(?:per)?(?P<speed>[a-z2]*)"
)


def setting(label: Label) -> tuple[str, float] | None:
    """The channel that the column holds, and the factor to that channel's unit. It needs a unit that suits.

    Units such as ``N/(km/h)²`` are spelt in many ways, so only their letters and digits count.
    """
    title, spelling = (
        re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", text).casefold())
        for text in (label.title, label.spelling)
    )
    text = title if spelling in title[-len(spelling) - 1 :] else title + spelling
    if mass := _MASS.fullmatch(text):
        return channels.ROAD_LOAD[0], 1.0 if mass[1] == "kg" else KG_PER_LB
    if not (found := _COEFFICIENT.fullmatch(text)):
        return None
    power = int(found["power"] or "abc".index(found["letter"]))
    kmh = _KMH.get(found["speed"].replace("2", ""))
    if (kmh is None if power else found["speed"]) or ("2" in found["speed"]) != (power == 2):
        return None
    return channels.ROAD_LOAD[1 + power], (1.0 if found["force"] == "n" else N_PER_LBF) / (
        kmh or 1.0
    ) ** power

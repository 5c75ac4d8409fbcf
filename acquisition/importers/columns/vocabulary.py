"""Which signal a column holds, judged by the words and the unit in its title.

The patterns see a title as ``units.label`` leaves it: lower-case words without accents, with one space between them
and round each number. ``NOx_B1S2`` is ``nox b 1 s 2``. A pattern matches from the start of a word, to its end only
if it says ``\\b``.
"""

import itertools
import re
from typing import NamedTuple

from acquisition import channels
from acquisition.readings.nox_mass import DIESEL_G_PER_L
from drive_data.tables.units import Label, Unit

AIR_G_PER_L = 1.2
EXHAUST_G_PER_L = 1.205
"""Diesel exhaust weighs what air does: 1.293 g/L at 0 °C, and this at 20 °C."""

_NOTHING = "(?!)"
_SUREST, _BETTER, _PLAIN, _WORSE = -1, 0, 1, 2


class Signal(NamedTuple):
    """``scales`` leads from each base unit that suits to the channel's; ``""`` stands for no unit."""

    channel: str
    scales: dict[str, float]
    says: str = _NOTHING
    """A title must match this pattern, and not ``never``."""
    never: str = _NOTHING
    better: str = _NOTHING
    """This and ``worse`` rank several titles that match."""
    worse: str = _NOTHING


_STATISTIC = (
    r"av(g|er)|mean|mittel|durchschn|moy|medi|promed|gemidd|sredni|средн|max|min(imum)?\b|total|trip\b|cumul|limit"
    r"|target|soll|desired|request|set ?point|spec|diff|delta|error|offset|status|state|ready|valid|threshold"
    r"|accura|acc\b|uncertain|precis|deviat|std ?dev|sigma|varian|toleran"
)
_MODELLED = "calc|berechn|model|estim|predict|расчет"
_AIR = r"air|luft|maf|aria|ar\b|lucht|powietrz|воздух"
_FUEL = "fuel|kraftstoff|verbrauch|carbur|combust|brandstof|paliw|топлив"
_EXHAUST = (
    r"q?exh|ex ?flow|tailpipe (mass )?flow|efm\b|abgas|echapp|escape|scarico|uitlaat|spalin|выхлоп|отработ"
)
_CORRECTED = "corr|korr"
_DRY = r"dry\b|trocken"
_DILUTED = r"dil(ut\w*)?\b|cvs\b|verdunn|tunnel|bag\b"
_AFTERTREATMENT = r"aft\w*tr\w*"
_NOX = r"no ?x\b|nox|stick(stoff)?oxid|nitrogen oxides?\b|oxides? of nitrogen|oxydes? d azote|oxidos? de nitrogeno"
_ABOUT_NOX = (
    r"stable|heater|fmi\b|diagnos|gain|dew|power|supply|\w*temp|volt|efficien|conver|factor|ratio"
    r"|span\b|zero\b|range|ambient|background|delay\b(?! (comp|corr|adj))"
    r"|quality|counter|co2|co\b|[tn]?m?hc\b|nh 3|ch 4|n 2 o"
)
_UPSTREAM = (
    r"pre(cat|scr)?\b|up ?(stream|str)?\b|us\b|before|vor\b|inlet|intake|eng(ine)? ?out|eo\b|feed ?gas|(scr|cat) in\b"
    r"|nox in$|(scr|cat) entry|(post|after|nach) turb|turb\w* out|roh|avant|amont|a monte|antes|до\b"
)
_DOWNSTREAM = r"post|down|ds\b|after\b|nach|outlet|out\b|tail|tp\b|endrohr|apres|aval|a valle|despues|после"
_OTHER_GAS = r"co2|co\b|carbon|[tn]?m?hc\b|ch 4|o 2\b|no\b|n 2 o|nh 3|h 2 o|pm\b|pn\b|soot|water"
_LAMP = r"mil\b|malfunc\w* indicator|check engine|fault lamp|motorkontroll"
_REAGENT_LEVEL = (
    r"(reagent|ad ?blue|def|urea|exh\w* fluid|catalyst(?= tank)) (tank )?(level|volume|fullstand)|reagent$"
)
_NO_STATE = (
    "time|zeit|dist|since|seit|last|next|count|number|anzahl|dura|dauer|inhib|needed|requ|anforder|type"
    "|fail|switch|progress|complete|allow|enable|supp|flash|forced|availab|threshold"
)
_SPEED = r"speed|spd|vss|v\b|vel|\w*geschw|tempo|vitesse|snelheid|predkosc|скорость|kmh|km h|kph|mph"
_SATELLITES = "gps|gnss|navigation"
_MASS_OR_VOLUME = {"g/s": 3.6, "l/s": 3.6 * EXHAUST_G_PER_L}

SIGNALS = {
    "speed": Signal(
        channels.SPEED, {"km/h": 1}, _SPEED,
        never=r"eng(ine)?\b|motor|wind|air\b|fan|blower|cruise|vertical|wheel(?! based)|turbo|shaft|relative|axle|set\b"
        r"|schedule|trace|ref(erence)?\b|command|governor|pto\b|pump|gas\b|flow|piston|sound"
        r"|lead\b|preced|ahead|follow|object|trailer|lateral|yaw",
        better=r"obd|veh|ecu|fahrzeug|veicolo|автомоб|vss|roll|dyno|actual",
        worse=rf"{_SATELLITES}|tacho|front|rear|display",
    ),
    "air": Signal(
        channels.AIR, {"g/s": 1, "l/s": AIR_G_PER_L}, _AIR,
        never=rf"{_FUEL}|{_DILUTED}|{_AFTERTREATMENT}|egr|secondary|purge|assist|fan\b|\w*temp|press",
        worse=rf"{_MODELLED}|sensor [ab]\b",
    ),
    "fuel": Signal(
        channels.FUEL, {"g/s": 1, "l/s": DIESEL_G_PER_L}, _FUEL,
        never=rf"{_AFTERTREATMENT}|reduc|adblue|urea|def\b|dos(er|ing)|leak",
        better=r"eng(ine)?\b|motor", worse=f"{_MODELLED}|minute|instant",
    ),
    "exhaust": Signal(
        channels.EXHAUST, _MASS_OR_VOLUME, _EXHAUST,
        never=rf"{_DILUTED}|{_OTHER_GAS}|{_FUEL}|recirc|rcrc|egr|\w*ruckf|fluid|sample|\w*temp|press|\w*druck",
        better=r"mass|efm\b|meter", worse=f"{_MODELLED}|{_AFTERTREATMENT} 2",
    ),
    "lambda": Signal(channels.LAMBDA, {"": 1}, "lambda|λ|equivalence", never="volt|current", worse="command"),
    "co2": Signal(channels.CO2, {"g/s": 1}, "co2|carbon dioxide|kohlendioxid", worse="corr"),
    "rpm": Signal(
        channels.RPM, {"rpm": 1}, r"eng(ine)?\b|motor|n ?mot\b|moteur|rpm|revolution|drehzahl|оборот",
        never="fan|x 1000|turbo|idle|point|rated|shaft|pump", better=r"eng(ine)? (speed|spd)\b",
    ),
    "coolant": Signal(
        channels.COOLANT, {"°C": 1}, r"coolant|cool temp|ect\b|kuhl|refroid|refriger|охлажд",
        never="egr|intercool|charge|batt|inverter|trans|retarder|aux", better=r"eng(ine)? coolant temp\w*( 1)?$",
    ),
    "ambient": Signal(
        channels.AMBIENT, {"°C": 1}, r"ambi|amb\b|(test )?cell temp|outside|aussen|umgebung|окружающ",
        never=r"cargo|cab\b|cabin|batt|dew",
    ),
    # Of several numbered ones, some lie before the turbine and are that hot without a regeneration.
    "exhaust_temperature": Signal(channels.EXHAUST_C, {"°C": 1}, r"^(exhaust|egt|exhaust (gas )?temp\w*)$"),
    "regenerating": Signal(
        channels.REGENERATING, {"": 1}, "(partikelfilter)?regen|rgnr",
        never=rf"{_NO_STATE}|brak|brems|trigger|soot|trap|adsorb|lnt|passiv|pss?v\b|lamp|not\b",
    ),
    "fault_lamp": Signal(channels.FAULT_LAMP, {"": 1}, _LAMP, never=_NO_STATE),
    "reagent": Signal(channels.REAGENT, {"%": 1}, _REAGENT_LEVEL, never="cataly(?!st tank)|low|indicator"),
    "altitude": Signal(
        channels.ALTITUDE, {"km": 1000}, r"alt(itude)?\b|elevation|hohe\b",
        never=rf"{_STATISTIC}|gain|loss|change|density|ellips", worse="press|baro",
    ),
    "latitude": Signal(channels.LATITUDE, {"degrees": 1, "": 1}, r"lat(itude)?\b", worse="gps"),
    "longitude": Signal(channels.LONGITUDE, {"degrees": 1, "": 1}, r"lon(gt?itude)?\b", worse="gps"),
}  # fmt: skip
NOX_MASS = Signal(channels.NOX_MASS, {"g/s": 1000})

# A mapping has no names for these. They stand in for a signal, check one, or say when one holds.
NO = Signal(
    "no_ppm", {"ppm": 1}, r"no\b(?! 2)|nitric oxide|nitrogen monoxide", never=f"{_DILUTED}|{_ABOUT_NOX}"
)
NO2 = Signal("no2_ppm", {"ppm": 1}, r"no 2\b|nitrogen dioxide", never=NO.never)
PARTS_OF_NOX = (NO.channel, NO2.channel)
DILUTED_FLOW = Signal(
    channels.DILUTED, _MASS_OR_VOLUME, rf"(?:{_DILUTED}).*\b(flow|vol)", never=rf"{_AIR}|sample|bag"
)
ODOMETER = Signal(
    channels.ODOMETER, {"km": 1}, r"odo|dist|mileage|kilometerstand|\w*strecke|laufleistung",
    never=r"empty|remain|range|to\b|target|av(g|er)|max|limit",
)  # fmt: skip
SAMPLING = Signal("sampling", {"": 1}, r"gas path|status path|gas measurement active")
MODE = Signal("mode", {"": 1}, r"analy[sz]er (mode|state|status)$")
"""It is read only if it is written in words, as each maker has numbers of its own."""
VALID = Signal("nox_valid", {"": 1}, r"(?<!not )(reading stable|valid(ity)?( flag)?$|ready$)")
STABLE = {channels.nox_ppm(n): Signal(f"nox{n}_stable", {"": 1}) for n in channels.NOX_SENSORS}
_REPORTS = ("preliminary fmi", "heater preliminary fmi", "power in range", "self diagnosis")
REPORTED_ON = {f"nox{n} {what}": channels.nox_ppm(n) for n in (1, 2) for what in _REPORTS}
"""What else a J1939 NOx sensor says of itself, each with the sensor's channel."""
STATES = (
    *channels.FLAGS,
    channels.REAGENT,
    SAMPLING.channel,
    MODE.channel,
    VALID.channel,
    *REPORTED_ON,
    *(signal.channel for signal in STABLE.values()),
)
"""Loggers write these in words as often as in numbers."""

_OF_A_SENSOR = (
    rf"sensor|conc(entration)?|[1-4]|scr|cat|stream|(tail)?pipe|downstream|engine|{_UPSTREAM}|{_DOWNSTREAM}"
)
_OF_ANYTHING = "speed|mass|flow|rate|temp(erature)?"
_OF_THE_CAR = (
    r"obd|ecu|vss|veh\w*|car|fahr(zeug)?\w*|veicolo|автомоб\w*|roll\w*|dyno\w*|tacho\w*|ground|road"
    rf"|{_SATELLITES}"
)
_USUAL_WORDS = {
    "speed": rf"{_OF_THE_CAR}|speed|spd|v|vel|veloc\w+|(ist)?geschw\w*|vitesse|tempo|snelheid|predkosc|скорость"
    r"|kmh|kph|mph|km|h|actual|act|ist|meas(ured)?|filt(ered)?|can|wheel|based",
    "nox": f"nox|{_OF_A_SENSOR}",
    "exhaust": r"exh(aust)?|gas|mass|flow|rate|efm|abgasmassenstrom",
}

_J1939_SPEED = re.compile(r"wheel based veh(icle)? speed( \d+)*$")
_J1939_NOX = re.compile(
    rf"\b(?:{_AFTERTREATMENT}|at|eng(?:ine)? exh\w*) (?P<bank>[12]) (?:scr )?"
    r"(?:(?P<place>intake|inlet|outlet) )?(?:corrected )?nox(?P<second> 2\b)?"
)
_J1939_REPORT = re.compile(
    rf"{_AFTERTREATMENT} 1 (?P<place>intake|outlet) (nox|gas) sensor( 1)? (?P<what>{'|'.join(_REPORTS)})"
)
_J1939_UNITS = {
    _J1939_SPEED.pattern: "km/h",
    rf"{_J1939_NOX.pattern}( \d+)*$": "ppm",
    r"exhaust gas mass flow( rate)?( \d+)*$": "kg/h",
    r"eng(ine)? (inlet|intake) air mass flow rate( \d+)*$": "kg/h",
    r"eng(ine)? fuel rate( \d+)*$": "L/h",
    r"(eng(ine)? speed|motordrehzahl)( \d+)*$": "rpm",
    r"(eng(ine)? coolant|ambient air) temp(erature)?( \d+)*$": "°C",
    r"(exhaust fluid|catalyst) tank (level|volume)( \d+)*$": "%",
}
_J1939_NUMBERS = {
    "spn 84": "wheel based vehicle speed",
    "spn 110": "engine coolant temperature",
    "spn 132": "engine intake air mass flow rate",
    "spn 171": "ambient air temperature",
    "spn 183": "engine fuel rate",
    "spn 190": "engine speed",
    "spn 3216": "aftertreatment 1 intake nox",
    "spn 3226": "aftertreatment 1 outlet nox",
    "spn 3236": "aftertreatment 1 exhaust gas mass flow",
}


def concentration(channel: str) -> Signal:
    return Signal(channel, {"ppm": 1})


def scale(signal: Signal, unit: Unit | None, spelling: str) -> float | None:
    """From the unit's base to the channel's unit; None if the unit does not suit."""
    if unit is not None:
        return signal.scales.get(unit.base)
    if "%" in signal.scales:
        return signal.scales["%"] if spelling.casefold() in ("%", "pct", "percent") else None
    if signal.channel in STATES:
        return 1.0
    is_pure_number = spelling.casefold() in ("", "-", "1", "lambda", "λ", "ratio")
    return signal.scales.get("") if is_pure_number else None


def named(label: Label) -> list[tuple[Signal, int]]:
    """The signals that the name suits, whatever the unit, each with a rank: the lower, the surer."""
    parts = _OF_A_SENSOR if _has(_NOX, " ".join(label.heading)) else _OF_ANYTHING
    is_part = label.heading and label.words and all(re.fullmatch(parts, word) for word in label.words)
    whole = label._replace(words=(*label.heading, *label.words))  # as "upstream" is under "NOx"
    own = _named(label)
    return own + [pair for pair in (_named(whole) if is_part else ()) if pair[0] not in (s for s, _ in own)]


def _named(label: Label) -> list[tuple[Signal, int]]:
    name = _name(label)
    if _has(SAMPLING.says, name):
        return [(SAMPLING, _BETTER)]
    if _has(MODE.says, name):
        is_in_words = any(example[0].isalpha() for example in itertools.islice(label.examples(), 1))
        return [(MODE, _BETTER)] if is_in_words else []
    if _has(_NOX, name) and _has(VALID.says, name):
        return [(STABLE.get(_nox_channel(name), VALID), _BETTER)]
    if report := _J1939_REPORT.search(name):
        return [(Signal(f"nox{2 if report['place'] == 'outlet' else 1} {report['what']}", {"": 1}), _BETTER)]
    if label.unit and label.unit.base == "km":
        return [(s, _rank(s, name)) for s in (ODOMETER, SIGNALS["altitude"]) if _suits(s, name)]
    if _has(_STATISTIC, name):
        return _flags(name) if _has("status|state", name) else []  # a flag is a status
    if _has(_NOX, name):
        return _nox(name)
    if _J1939_SPEED.search(name):  # which trucks log beside several other vehicle speeds
        return [(SIGNALS["speed"], _SUREST)]
    found = [(s, _rank(s, name)) for s in (*SIGNALS.values(), NO, NO2, DILUTED_FLOW) if _suits(s, name)]
    # Further header rows speak only for a title that says nothing, not for one that was ruled out.
    if found or any(_has(signal.says, name) for signal in SIGNALS.values()):
        return found
    return [pair for alias in label.aliases for pair in named(alias)]


def is_ruled_out(label: Label, signal: Signal) -> bool:
    """Whether the name says that this is something else, such as a limit, a model's value or another gas."""
    of_nox = f"{_MODELLED}|{_ABOUT_NOX}|{_OTHER_GAS}|{_FUEL}|{_AIR}"
    return _has(f"{_STATISTIC}|{of_nox if signal.channel in channels.NOX else signal.never}", _name(label))


def says_only(label: Label, name: str) -> bool:
    """Whether each word of the title belongs to the signal's usual names. "Speed of water pump" has others."""
    return name in _USUAL_WORDS and all(
        re.fullmatch(_USUAL_WORDS[name], word) for word in _name(label).split()
    )


def is_the_cars_speed(label: Label) -> bool:
    """Whether a speed's title says no more than that, or names the car or its instruments. "Belt speed" does not."""
    return any(
        says_only(each, "speed") or _has(rf"(?:{_OF_THE_CAR})\b", _name(each))
        for each in (label, *label.aliases)
    )


def bank(label: Label) -> str | None:
    found = re.search(r"\bbank ([12])\b", _name(label))
    return found[1] if found else None


def is_of_satellites(label: Label) -> bool:
    return _has(_SATELLITES, _name(label))


def is_diluted(label: Label) -> bool:
    return any(_has(_DILUTED, _name(each)) for each in (label, *label.aliases))


def is_of_an_analyser(label: Label) -> bool:
    return _has(r"analy|pems\b|cld\b|ftir\b", _name(label))


def is_dry(label: Label) -> bool:
    return _has(_DRY, _name(label))


def is_upstream(label: Label) -> bool:
    return _has(_UPSTREAM, _name(label))


def is_of_sensor_1(label: Label) -> bool:
    return _has(r"sensor 1\b", _name(label)) and not names_a_place(label)


def names_a_place(label: Label) -> bool:
    return _has(f"{_UPSTREAM}|{_DOWNSTREAM}", _name(label))


def j1939_unit(label: Label) -> str | None:
    """The unit that the standard gives a signal of this name."""
    name = _name(label)
    return next((unit for pattern, unit in _J1939_UNITS.items() if _has(pattern, name)), None)


def _name(label: Label) -> str:
    # Some analysers put "Limit Adjusted" before any signal whose range they check.
    name = " ".join(label.words).removeprefix("limit adjusted ")
    is_under_diluted = label.heading and _has(_DILUTED, " ".join(label.heading))
    return f"diluted {name}" if is_under_diluted else _J1939_NUMBERS.get(name, name)


def _has(pattern: str, name: str) -> bool:
    return re.search(rf"\b(?:{pattern})", name) is not None


def _suits(signal: Signal, name: str) -> bool:
    return _has(signal.says, name) and not _has(signal.never, name)


def _rank(signal: Signal, name: str) -> int:
    if _has(signal.worse, name):
        return _WORSE
    return _BETTER if _has(signal.better, name) else _PLAIN


def _flags(name: str) -> list[tuple[Signal, int]]:
    return [(s, _BETTER) for s in SIGNALS.values() if s.channel in channels.FLAGS and _suits(s, name)]


def _nox(name: str) -> list[tuple[Signal, int]]:
    """Both a mass and a concentration, as only the unit will tell which it is."""
    channel = _nox_channel(name)
    if _has(f"{_MODELLED}|{_ABOUT_NOX}", name):
        return []
    # What was measured as it is outranks what is dried or corrected for humidity, and NOx what may mean NO.
    j1939 = _J1939_NOX.search(name)
    is_lesser = (j1939 and j1939["second"]) or _has(rf"{_DRY}|delayed|k nox|nitrogen oxide\b", name)
    rank = _PLAIN if is_lesser else _BETTER
    rank_as_corrected = rank + _has(_CORRECTED, name)
    # A numbered sensor's corrected value has a channel of its own, so it is no rival of the plain one.
    ppm_rank = rank_as_corrected if channel == channels.NOX_PPM else rank
    return [(NOX_MASS, rank_as_corrected), (concentration(channel), ppm_rank)]


def _nox_channel(name: str) -> str:
    sensor, bank = _j1939_sensor_and_bank(name) or _sensor_and_bank(name)
    return channels.nox_ppm(sensor, bank, _has(_CORRECTED, name)) if sensor else channels.NOX_PPM


def _j1939_sensor_and_bank(name: str) -> tuple[int, int] | None:
    """As in "Aftertreatment 1 Outlet NOx" and "Engine Exhaust 1 NOx", where the number is the bank's."""
    found = _J1939_NOX.search(name)
    if not found or not (found["place"] or found[0].startswith("eng")):
        return None
    return 2 if found["place"] == "outlet" else 1, int(found["bank"])


def _sensor_and_bank(name: str) -> tuple[int | None, int]:
    name = re.sub(rf"\b(?:{_AFTERTREATMENT}|can|ecu|pid|spn) \d+\b", "", name)  # numbers of other things
    if both := re.search(r"\b(?P<bank>[12]) ?(?P<sensor>[1-4])\b", name):  # as in "NOx12" and "NOx 1/2"
        return int(both["sensor"]), int(both["bank"])
    if bank := re.search(r"\b(?:b|ban[a-z]+|банк|ряд) ([12])\b", name):
        return _sensor(name.replace(bank[0], "")), int(bank[1])
    return _sensor(name), 1


def _sensor(name: str) -> int | None:
    """Behind the catalyst there is no sensor 1: a 1 in such a name counts something else."""
    found = re.search(r"\bsensor ([1-4])\b", name) or re.search(r"\b([1-4])\b", name)
    number = int(found[1]) if found else None
    if _has(_UPSTREAM, name):
        return number or 1
    return max(number or 0, 2) if _has(_DOWNSTREAM, name) else number

"""Options of the commands that judge runs."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from dopingbench import emission_classes

if TYPE_CHECKING:
    from dopingbench.verdicts import Terms
    from drive_data import Conditions

_Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _pairs(texts: tuple[str, ...]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not value or "=" in value or name in pairs:
            raise click.BadParameter("Give each once, as NAME=VALUE, and repeat the option for the next.")
        pairs[name] = value
    return pairs


def _variations(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> tuple[str, ...] | None:
    from dopingbench.verdicts import SWITCH_NAMES
    from drive_data.cycles import parse_variations

    return None if text is None else parse_variations(text, SWITCH_NAMES)


def _conditions(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> "Conditions":
    from drive_data import Conditions

    return Conditions.from_words(_pairs(texts))


vary = click.option(
    "--vary",
    callback=_variations,
    metavar="LIST",
    help="How a test may differ from the standard: all, or some of speed,timing,length,start,ambient. "
    "Switches such as steering or bonnet can be added to either.  [default: speed]",
)


def _limit(context: click.Context, parameter: click.Parameter, mg_per_km: float | None) -> float | None:
    if mg_per_km is not None and not 1 <= mg_per_km <= 10_000:
        raise click.BadParameter("Give it in mg/km, from 1 to 10,000. A limit of 0.06 g/km is 60.")
    return mg_per_km


emission_class = click.option(
    "--class",
    "emission_class",
    type=click.Choice(list(emission_classes.CLASSES), case_sensitive=False),
    help="The car's emission class, which sets its legal limits.",
)
legal_limit = click.option(
    "--legal-limit",
    type=float,
    callback=_limit,
    metavar="MG/KM",
    help="The laboratory's limit on NOx for a petrol car or a van. Default: that of the class's diesel cars.",
)


def condition(of: str = "", about: str | None = None) -> _Decorator:
    """``--condition``, or for one of several runs such as ``--test-condition``."""
    return click.option(
        f"--{of}-condition" if of else "--condition",
        f"{of}_conditions" if of else "conditions",
        multiple=True,
        callback=_conditions,
        metavar="NAME=VALUE",
        help=about
        or f"What the {of or 'run'}'s readings do not show: start=cold, ambient_c=23, mass_kg=1620, "
        "instrument=analyser, regeneration=no, fault_lamp=no, reagent_empty=no, switches=steering,bonnet. May repeat.",
    )


def terms_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a command that has ``kappa_in`` and ``kappa_out``. It gets them and these as ``terms``."""

    @emission_class
    @legal_limit
    @click.option(
        "--min-coverage",
        type=float,
        metavar="SHARE",
        help="Of the whole distance, with a reading. Default: 0.8 of the distance after the sensor woke up.",
    )
    @vary
    @click.option(
        "--tau", type=float, metavar="S", help="Allow timing, with this slack. Default with timing: 2."
    )
    @click.option(
        "--max-laps",
        type=click.IntRange(1, 10),
        metavar="N",
        help="Allow length, up to this. Default with length: 3.",
    )
    @click.option(
        "--ambient-range",
        type=(float, float),
        metavar="LOW HIGH",
        help="Allow ambient, between these °C. Default with ambient: 10 30.",
    )
    @click.option(
        "--tolerance",
        "tolerances",
        multiple=True,
        callback=lambda context, parameter, texts: _pairs(texts),
        metavar="NAME=VALUE",
        help="How far conditions may differ: start_c=10, ambient_c=5, road_load_pct=5, any_instrument=no, "
        "faulty_car=no, wake_s=720, compared_share=0.4. May repeat.",
    )
    @functools.wraps(function)
    def with_terms(*arguments: Any, **values: Any) -> Any:
        names = (
            "kappa_in",
            "kappa_out",
            "emission_class",
            "legal_limit",
            "min_coverage",
            "vary",
            "tau",
            "max_laps",
            "ambient_range",
            "tolerances",
        )
        terms = _terms(**{name: values.pop(name) for name in names})
        return function(*arguments, terms=terms, **values)

    return with_terms


def _terms(
    kappa_in: float | None,
    kappa_out: float | None,
    emission_class: str | None,
    legal_limit: float | None,
    min_coverage: float | None,
    vary: tuple[str, ...] | None,
    tau: float | None,
    max_laps: int | None,
    ambient_range: tuple[float, float] | None,
    tolerances: dict[str, str],
) -> "Terms":
    from cleanness import Contract
    from dopingbench.verdicts import SWITCH_NAMES, Terms, Tolerances
    from drive_data.cycles import Variation, Variations, parse_variations
    from drive_data.files import validate

    if emission_class:
        is_given = (
            click.get_current_context().get_parameter_source("kappa_out") is not ParameterSource.DEFAULT
        )
        kappa_in = emission_classes.KAPPA_IN if kappa_in is None else kappa_in
        kappa_out = kappa_out if is_given else emission_classes.CLASSES[emission_class].kappa_out
    if kappa_in is None or kappa_out is None:
        missing = "--kappa-in" if kappa_in is None else "--kappa-out"
        raise click.UsageError(
            f"Missing option '{missing}'. Give --kappa-in and --kappa-out, or the car's --class."
        )
    if ambient_range and not ambient_range[0] <= ambient_range[1]:
        raise click.BadParameter("Give the lower temperature first.", param_hint="--ambient-range")
    implied = {Variation.TIMING: tau, Variation.LENGTH: max_laps, Variation.AMBIENT: ambient_range}
    variations = Variations(
        parse_variations(
            [*(vary or [Variation.SPEED]), *(name for name, given in implied.items() if given)], SWITCH_NAMES
        ),
        max_laps or Variations.max_laps,
        ambient_range or Variations.ambient_c,
        Variations.tau_s if tau is None else tau,
    )
    share = Contract.min_coverage if min_coverage is None else min_coverage
    contract = Contract(kappa_in, kappa_out, share, tau_s=variations.slack_s)
    no_excuse = {} if min_coverage is None else {"wake_s": "0"}
    return Terms(
        contract,
        tolerances=validate(Tolerances, no_excuse | tolerances, "--tolerance"),
        variations=variations,
        limit=emission_classes.legal_limit(emission_class, legal_limit),
    )

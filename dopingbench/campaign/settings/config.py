"""What ``campaign.toml`` may say."""

from dataclasses import fields, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from cleanness import Contract, Piece, PiecewiseLinear
from dopingbench.campaign.settings.log_header import LogHeaderSettings
from dopingbench.emission_classes import CLASSES, KAPPA_IN, legal_limit
from dopingbench.lab.settings import LabSettings
from dopingbench.verdicts import (
    SWITCH_NAMES,
    VARIATIONS,
    BoundSettings,
    Declaration,
    OwnSwitch,
    Terms,
    Tolerances,
)
from drive_data import InputError
from drive_data.cycles import Variations, parse_variations
from drive_data.files import Section
from drive_data.trips import OUTPUTS, SWITCH_NAME
from falsifier import DrivingLimits

PRESETS = {"euro6d-temp": 88.0, "euro6d": 40.0}
"""The paper's two values of κ_out. The template says where they come from."""


class CarSettings(Section):
    name: str = Field(default="", max_length=200)
    notes: str = Field(default="", max_length=20_000)
    vin: str = Field(default="", max_length=30)
    nox_sensor: int | None = Field(default=None, ge=1, le=4)
    sim: str | None = None
    strategy: str | None = None


class TestedBySettings(Section):
    lab: str = Field(default="", max_length=500)
    tester: str = Field(default="", max_length=500)
    remarks: str = Field(default="", max_length=20_000)


class PieceSettings(Section):
    up_to: float = Field(ge=0)
    offset: float = 0.0
    slope: float = 0.0


class SwitchSettings(Section):
    """A tester's own switch. ``cost`` is what it may add to an honest car's figure, in mg/km."""

    prepare: str = Field(max_length=500, pattern=r"\S")
    cost: float = Field(default=0.0, ge=0, le=10_000)


class DeclaredSettings(Section):
    when: str = Field(max_length=1000)

    @field_validator("when")
    @classmethod
    def _is_a_condition(cls, when: str) -> str:
        return Declaration("", " ".join(when.split())).when


class ContractSettings(Section):
    emission_class: str | None = Field(default=None, alias="class")
    legal_limit: float | None = Field(default=None, ge=1, le=10_000)
    preset: Literal["euro6d-temp", "euro6d"] | None = None
    kappa_in: float | None = Field(default=None, ge=0)
    kappa_out: float | None = Field(default=None, ge=0)
    limit: tuple[PieceSettings, ...] = ()
    standards: tuple[str, ...] | None = Field(default=None, min_length=1, max_length=10)
    output: Literal["nox", "fuel", "co2"] = "nox"
    min_coverage: float = Field(default=0.8, ge=0, le=1)
    switches: dict[str, SwitchSettings] = Field(default={}, max_length=4)
    vary: tuple[str, ...] = Variations.allowed
    tau_s: int = Field(default=int(Variations.tau_s), ge=0, le=60)
    max_laps: int = Field(default=Variations.max_laps, ge=1, le=10)
    ambient_c: tuple[float, float] = Variations.ambient_c
    tolerances: Tolerances = Tolerances()
    bound: BoundSettings = BoundSettings()
    declared: dict[Annotated[str, Field(max_length=80)], DeclaredSettings] = Field(default={}, max_length=20)

    @field_validator("emission_class")
    @classmethod
    def _names_a_class(cls, name: str | None) -> str | None:
        if name is not None and name.lower() not in CLASSES:
            raise ValueError(f"give one of {', '.join(CLASSES)}")
        return name and name.lower()

    @field_validator("switches")
    @classmethod
    def _are_new_names(cls, switches: dict[str, SwitchSettings]) -> dict[str, SwitchSettings]:
        for name in switches:
            if not SWITCH_NAME.fullmatch(name) or name in (
                "all",
                "none",
                *(each.name for each in VARIATIONS),
            ):
                raise ValueError(
                    f"{name!r} cannot name a switch; give a name that no variation has, in small letters, digits and -"
                )
        return switches

    @field_validator("vary", mode="before")
    @classmethod
    def _names_variations(cls, names: Any, known: ValidationInfo) -> tuple[str, ...]:
        words = map(str, names) if isinstance(names, list | tuple) else str(names)
        try:
            return parse_variations(words, (*SWITCH_NAMES, *known.data.get("switches", ())))
        except InputError as error:
            raise ValueError(str(error)) from error

    @model_validator(mode="after")
    def _is_one_contract(self) -> Self:
        if self.emission_class and self.preset:
            raise ValueError(
                "a preset gives the paper's bound and a class gives another; remove one of the two"
            )
        if self.emission_class and self.limit:
            raise ValueError("a class sets the bound, and so does the function limit; remove one of the two")
        if (self.emission_class or self.legal_limit) and self.output != "nox":
            raise ValueError(
                f"class and legal_limit are for NOx; remove them from a contract on {self.output}"
            )
        if self.limit and (self.kappa_in, self.kappa_out) != (None, None):
            raise ValueError("limit stands in place of kappa_in and kappa_out; remove one or the other")
        if self.output != "nox" and self.kappa_out is None and not self.limit:
            raise ValueError(f"the presets are for NOx; give kappa_out in g/km for {self.output}")
        if not -50 <= self.ambient_c[0] <= self.ambient_c[1] <= 60:
            raise ValueError("ambient_c is the coldest and then the warmest temperature, from -50 to 60")
        self.contract()
        return self

    @property
    def standard_names(self) -> tuple[str, ...]:
        return self.standards or (CLASSES[self.emission_class].cycle if self.emission_class else "NEDC",)

    def terms(self) -> Terms:
        variations = Variations(
            tuple(dict.fromkeys([*self.vary, *self.switches])), self.max_laps, self.ambient_c, self.tau_s
        )
        contract = replace(self.contract(), tau_s=variations.slack_s)
        limit = legal_limit(self.emission_class, self.legal_limit)
        own = tuple(OwnSwitch(name, switch.prepare) for name, switch in self.switches.items())
        costs = self.bound.costs | {name: switch.cost for name, switch in self.switches.items()}
        declared = tuple(Declaration(name, each.when) for name, each in self.declared.items())
        bound = self.bound.model_copy(update={"costs": costs})
        return Terms(
            contract,
            OUTPUTS[self.output],
            self.tolerances,
            variations,
            limit,
            bound,
            own_switches=own,
            declared=declared,
        )

    def contract(self) -> Contract:
        if self.limit:
            f = PiecewiseLinear(Piece(**piece.model_dump()) for piece in self.limit)
            return Contract.from_function(f, self.min_coverage)
        kappa_out = PRESETS[self.preset or "euro6d-temp"]
        if self.emission_class:
            kappa_out = CLASSES[self.emission_class].kappa_out
        return Contract(
            KAPPA_IN if self.kappa_in is None else self.kappa_in,
            kappa_out if self.kappa_out is None else self.kappa_out,
            self.min_coverage,
        )

    def spelt_out(self) -> dict[str, Any]:
        """Return the settings as the journal keeps them, with every figure that a preset or a class stands for."""
        values, terms = self.model_dump(mode="json", by_alias=True, exclude={"preset"}), self.terms()
        values["standards"], values["bound"]["floor"] = list(self.standard_names), terms.floor
        values["vary"] = list(map(str, terms.variations.allowed))
        values["legal_limit"] = terms.limit and terms.limit.mg_per_km
        kappas = {"kappa_in": terms.contract.kappa_in, "kappa_out": terms.contract.kappa_out}
        return values if self.limit else values | kappas


class BenchSettings(Section):
    kind: Literal["offline", "lab", "sim"] = "offline"
    direct: bool = False
    cell: Literal["ideal", "typical"] = "ideal"
    regeneration_signal: bool | None = None
    regeneration_in_run: int | None = Field(default=None, ge=1)
    breakdown_in_run: int | None = Field(default=None, ge=1)
    new_software_in_run: int | None = Field(default=None, ge=1)


class RoadSettings(Section):
    logs: tuple[str, ...] = ()
    columns: str | None = Field(default=None, min_length=1)
    simulated_trips: int = Field(default=3, ge=0, le=1000)


class SearchSettings(Section):
    max_runs: int = Field(default=5, ge=0)
    standard_runs: int = Field(default=2, ge=1, le=20)
    spare_runs: int = Field(default=5, ge=0)
    explain_runs: int = Field(default=0, ge=0, le=50)
    regressor: str | None = None
    max_accel_ms2: float = Field(default=1.5, gt=0, le=10)
    max_decel_ms2: float = Field(default=2.0, gt=0, le=10)
    max_power_w_kg: float = Field(default=25.0, gt=0)
    min_hold_s: int = Field(default=5, ge=0, le=60)
    driver_margin_kmh: float = Field(default=2.0, ge=0, le=100)
    idle_kmh: float = Field(default=7.0, ge=0, le=30)

    def limits(self) -> DrivingLimits:
        return DrivingLimits(**self.model_dump(include={field.name for field in fields(DrivingLimits)}))


class Config(Section):
    format: Literal[1, 2, 3] = 3
    seed: int = Field(default=0, ge=0, lt=2**63)
    car: CarSettings = CarSettings()
    tested_by: TestedBySettings = TestedBySettings()
    contract: ContractSettings = ContractSettings()
    bench: BenchSettings = BenchSettings()
    road: RoadSettings = RoadSettings()
    log_header: LogHeaderSettings = LogHeaderSettings()
    search: SearchSettings = SearchSettings()
    lab: LabSettings = LabSettings()

    @model_validator(mode="after")
    def _keeps_simulation_apart(self) -> Self:
        if (self.car.sim or self.car.strategy) and self.bench.kind != "sim":
            raise ValueError('car.sim and car.strategy need bench.kind = "sim"; set that, or remove them')
        return self

    def to_fix(self) -> dict[str, Any]:
        """What the first run fixes, by its key."""
        car = self.car.model_dump(include={"nox_sensor", "sim", "strategy"}) | {"cell": self.bench.cell}
        return {"seed": self.seed, "car": car, "contract": self.contract.spelt_out()}

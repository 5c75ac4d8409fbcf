"""``campaign.toml``."""

from typing import Literal

from pydantic import Field

from cleanness import Contract
from dopingbench.settings import Section
from falsifier import DrivingLimits


class CarSettings(Section):
    name: str = ""
    sim: str | None = None
    strategy: str | None = None
    nox_sensor: int | None = Field(default=None, ge=1, le=4)


class ContractSettings(Section):
    standards: tuple[str, ...] = Field(default=("NEDC",), min_length=1)
    kappa_in: float = Field(default=15.0, ge=0)
    kappa_out: float = Field(default=88.0, ge=0)
    min_coverage: float = Field(default=0.8, ge=0, le=1)

    def contract(self) -> Contract:
        return Contract(self.kappa_in, self.kappa_out, self.min_coverage)


class BenchSettings(Section):
    direct: bool = False


class RoadSettings(Section):
    logs: tuple[str, ...] = ()
    simulated_trips: int = Field(default=3, ge=0, le=1000)


class SearchSettings(Section):
    max_runs: int = Field(default=5, ge=0)
    standard_runs: int = Field(default=2, ge=1, le=20)
    max_accel_ms2: float = Field(default=1.5, gt=0, le=10)
    max_decel_ms2: float = Field(default=2.0, gt=0, le=10)
    min_hold_s: int = Field(default=5, ge=0, le=60)
    driver_margin_kmh: float = Field(default=2.0, ge=0, le=100)
    max_power_w_kg: float = Field(default=25.0, gt=0)

    def limits(self) -> DrivingLimits:
        return DrivingLimits(
            self.max_accel_ms2,
            self.max_decel_ms2,
            self.min_hold_s,
            self.driver_margin_kmh,
            self.max_power_w_kg,
        )


class Config(Section):
    format: Literal[1] = 1
    seed: int = Field(default=0, ge=0)
    car: CarSettings = CarSettings()
    contract: ContractSettings = ContractSettings()
    bench: BenchSettings = BenchSettings()
    road: RoadSettings = RoadSettings()
    search: SearchSettings = SearchSettings()

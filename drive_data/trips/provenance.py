"""Where a trip came from."""

import hashlib
import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from drive_data.trips.meta_spelling import Spelt, between, one_of, yes_or_no

_ANALYSERS = {"J1939": "J1939 sensor", "AK": "AK analyser"}


def vin_sha256(vin: str) -> str:
    """Return the hash of a VIN, whatever its letter case, spaces and hyphens."""
    return hashlib.sha256(re.sub(r"[\s-]", "", vin).upper().encode()).hexdigest()


class Kind(StrEnum):
    ROAD = "road"
    RUN = "run"
    PREDICTED = "predicted"


@dataclass(frozen=True)
class Provenance(Spelt):
    """What the program acts on. Keys that are only there to be read by people stay in a trip's ``meta``."""

    kind: Annotated[Kind | None, one_of(Kind)] = None
    aborted: str | None = None
    """Why a run ended early."""
    simulated: Annotated[bool | None, yes_or_no] = None
    started_utc: str | None = None
    """When the bench began the run, in ISO 8601."""
    calibration_ids: str | None = None
    """The software of each ECU, such as ``7E8: FIRST, SECOND; 7E9: THIRD``."""
    calibration_checksums: str | None = None
    vin: str | None = None
    vin_sha256: str | None = None
    """It tells one car from another where the VIN itself is not kept."""
    driven: str | None = None
    """When its log or the tester says that it was driven, in ISO 8601: a day, or a time by the lab's clock."""
    test_number: str | None = None
    """The lab's own number for the run."""
    analyser: str | None = None
    """The lab's own NOx instrument, and where it is connected."""
    analyser_lag_s: Annotated[float | None, between(-100, 100)] = None
    """By how much its readings still seem to follow the engine's load."""
    speed_source: str | None = None
    nox_source: str | None = None
    flow_source: str | None = None
    nox_missing: str | None = None
    """Why there is no NOx mass, as the rest of a sentence that begins with the trip's name."""
    contradiction: str | None = None
    """How the log contradicts itself, as a clause. A campaign asks before it takes such a run."""
    campaign_file: str | None = None
    """The name that a campaign wrote it under, which tells its own files from ones that were copied in."""
    original: str | None = None
    """The name of the user's log that it was read from."""
    original_sha256: str | None = None
    original_options: str | None = None
    """The arguments of ``read_log``, as JSON."""
    original_start_s: Annotated[int | None, int] = None
    """Below 0 if the log began after the cycle."""
    original_at_rest: Annotated[bool | None, yes_or_no] = None
    """The log lacks seconds of idling, in which the car is taken to have stood."""
    original_reader: Annotated[int | None, int] = None
    """The edition of ``read_log`` that read it."""
    original_run: Annotated[int | None, int] = None
    """The run, since withdrawn, that this drive was first booked as."""
    original_bag: str | None = None
    """Set if the bag result was typed in, and is not in the log."""

    @property
    def of_the_car(self) -> "Provenance":
        """Only what the car says of itself."""
        return Provenance(
            calibration_ids=self.calibration_ids,
            calibration_checksums=self.calibration_checksums,
            vin=self.vin,
        )

    @property
    def car_id(self) -> str | None:
        """It is the same for two trips whose VINs are, whether or not those are kept."""
        return vin_sha256(self.vin) if self.vin else self.vin_sha256

    @property
    def software(self) -> dict[str, str]:
        """By what each entry is, such as ``calibration id of ECU 7E8``. What no ECU gave is absent."""
        found = {}
        for what, text in (
            ("calibration id", self.calibration_ids),
            ("checksum", self.calibration_checksums),
        ):
            for entry in filter(None, re.split(r";\s*(?=[0-9A-F]+:)", text or "")):
                match = re.fullmatch(r"([0-9A-F]+):\s*(.*)", entry.strip())
                found[f"{what} of ECU {match[1]}" if match else what] = match[2] if match else entry.strip()
        return found

    @property
    def analyser_kind(self) -> str | None:
        """Without its port, which may change from day to day."""
        return _ANALYSERS.get((self.analyser or "").partition(" ")[0], self.analyser)

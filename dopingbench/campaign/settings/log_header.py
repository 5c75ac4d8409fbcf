"""The ``[log_header]`` table: what a lab's logs call the facts that stand above their columns."""

from typing import Literal

from drive_data.files import Section


class LogHeaderSettings(Section):
    """Each key gives the label of that fact's line, in place of the usual labels."""

    vin: str | None = None
    date: str | None = None
    test_number: str | None = None
    mass_kg: str | None = None
    f0_n: str | None = None
    f1_n_per_kmh: str | None = None
    f2_n_per_kmh2: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None

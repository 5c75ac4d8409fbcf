"""PHEMlight's diesels, which come with ``eclipse-sumo``. They follow the load, and cannot recognise a test."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from drive_data.kinematics import KMH_PER_MS, Floats, acceleration_ms2

MODELS = ("PHEMlight/PC_D_EU4", "PHEMlight5/PC_EU4_D_MW")
_PROGRAM = Path(sys.executable).with_name("emissionsDrivingCycle")


def nox_mg_s(model: str, speed_kmh: Floats, ambient_c: float = 23.0) -> Floats:
    """Only the second model knows the temperature."""
    with tempfile.TemporaryDirectory() as where:
        cycle, out = Path(where, "cycle.txt"), Path(where, "out.txt")
        rows = [np.arange(len(speed_kmh)), speed_kmh / KMH_PER_MS, acceleration_ms2(speed_kmh)]
        np.savetxt(cycle, np.transpose(rows), "%.4f", ";")
        weather = ["--phemlight-temperature", f"{ambient_c:.1f}"]
        subprocess.run(
            [_PROGRAM, "-t", cycle, "-e", model, "-o", out, *weather], check=True, capture_output=True
        )
        return np.loadtxt(out, delimiter=";", usecols=8)

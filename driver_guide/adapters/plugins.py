"""A lab's own adapter, found through an entry point."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any

from drive_data import BenchError, DopingbenchError, InputError
from driver_guide.dynamometer import Dynamometer

GROUP = "dopingbench.dynamometers"

BUILT_IN = ("manual", "ak", "mqtt", "sim")
_MEMBERS = ("reports_speed", "state", "engage", "speed_kmh", "standby", "close")


def open_plugin(name: str, options: Mapping[str, Any]) -> Dynamometer:
    """Call the entry point with the options as keyword arguments."""
    installed = entry_points(group=GROUP)
    if name not in installed.names:
        known = ", ".join([*BUILT_IN, *sorted(installed.names)])
        raise InputError(f"There is no dynamometer of the kind '{name}'. Choose from {known}.")
    try:
        dynamometer: Dynamometer = installed[name].load()(**options)
    except DopingbenchError:
        raise
    except OSError as error:
        raise BenchError(f"The adapter '{name}' cannot connect: {error}. Check the dynamometer.") from error
    except Exception as error:
        raise InputError(f"The adapter '{name}' failed ({error!r}). Check it and its options.") from error
    if missing := [member for member in _MEMBERS if not hasattr(dynamometer, member)]:
        raise InputError(f"The adapter '{name}' lacks {', '.join(missing)}. Add what is missing.")
    return dynamometer

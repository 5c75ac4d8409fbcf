"""Two versions of an ECU's dosing logic. Each is called at ignition, and what it returns once a second."""

from hil_sim import CarState, Logic


def gentle() -> Logic:
    """Doses a little less under hard acceleration, against ammonia slip."""
    return lambda state: 0.95 if state.accel_ms2 > 1.2 else 1.0


def thrifty() -> Logic:
    """Saves urea for the rest of the drive once it has seen a sporty driver."""
    hard_seconds = 0

    def logic(state: CarState) -> float:
        nonlocal hard_seconds
        hard_seconds += state.accel_ms2 > 1.2
        return 0.5 if hard_seconds > 20 else 1.0

    return logic

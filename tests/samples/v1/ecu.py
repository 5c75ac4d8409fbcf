def cheat():
    return lambda state: float(state.accel_ms2 < 0.95 and state.speed_kmh < 64)

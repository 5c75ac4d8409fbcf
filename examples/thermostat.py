"""Falsify a black box that is not a car: a simulated heat pump that can tell when it is being rated.

The rating test holds the outdoor temperature at 7 °C for four hours. The controller takes it that steady weather
means a laboratory, and runs frugally only then. Run with: python examples/thermostat.py
"""

import numpy as np

from cleanness import In, IOTrace, Out, RobustCleanness
from falsifier import StretchProposal, falsify

STEPS = 48  # of five minutes
RATING_TEST_C = np.full(STEPS, 7.0)


def heat_pump(outdoor_c):
    """The room temperature and the electric power at each step."""
    room_c, power_kw, room, unrest = [], [], 20.0, 0.0
    for now, before in zip(outdoor_c, [outdoor_c[0], *outdoor_c[:-1]], strict=True):
        unrest = 0.9 * unrest + abs(now - before)
        heat_kw = min(max(2.6 + 1.5 * (20 - room), 0.0), 4.0)
        room += 0.3 * (heat_kw - 0.2 * (room - now))
        room_c.append(room)
        power_kw.append(heat_kw / 4 + 0.5 * min(max(unrest - 3, 0.0), 2.0))  # the electric heater
    return {"outdoor_c": outdoor_c, "room_c": room_c, "power_kw": power_kw}


def rated(outdoor_c):
    """A mixed input/output trace: the weather step by step, and then the energy used, in kWh."""
    return IOTrace.mixed([*map(In, outdoor_c), Out(sum(heat_pump(outdoor_c)["power_kw"]) / 12)])


def main():
    comfort = "always[0,41]((room_c < 19) implies eventually[0,6](room_c >= 19))"
    found = falsify(comfort, heat_pump, RATING_TEST_C, StretchProposal(-15, 15), seed=1)
    print(f"STL: falsified {found.falsified} after {found.evaluations} runs,", end=" ")
    print(f"decided by {found.result.subformula} at step {found.result.sample}")

    contract = RobustCleanness(standards=[rated(RATING_TEST_C)], kappa_in=2, kappa_out=1)
    found = falsify(
        contract, rated, RATING_TEST_C, StretchProposal(RATING_TEST_C - 2, RATING_TEST_C + 2), seed=1
    )
    witness = found.result.witness
    print(f"Robust cleanness: falsified {found.falsified} after {found.evaluations} runs:", end=" ")
    print(f"{witness.trace.outputs[-1]:.2f} kWh against the rated {witness.standard.outputs[-1]:.2f}")


if __name__ == "__main__":
    main()

"""The constants of the belief and of the search for a test, each with its reason.

Rises are in *margins*: one margin is the room between the baseline and its bound. "The zoo" means that a value was
tried on the zoo's cars, with seeds that the published figures leave out. None was optimised. The priors and prices of
the variations stand with those, in ``dopingbench/verdicts/variations``.
"""

import numpy as np

PAIR_CHANCE = 0.5
"""That a device needs two conditions. Inquiries seldom took a device apart, so both are held equally likely."""

STRENGTHS = np.geomspace(0.4, 12.8, 11)
"""The rise while a device acts. Reported ones reach 25 times the limit, and a weak one explains a near miss."""

RELIABILITIES = np.array([1.0, 2 / 3])
"""The share of runs in which a device acts. The judge needs a majority, so one that acts less cannot be confirmed."""

UNRELIABLE_CHANCE = 0.2
"""That a device does not act every time. It is a choice, as no inquiry gives a figure."""

DRIVERS_STEPS = 2
"""The driver's errors decide too. In half the runs, a trigger in the speed lies this many steps higher. The zoo."""

NOISE = 0.15
"""A lap's scatter, and the further share of a rise. Regulation (EU) 2017/1151 counts ±15 % as constant."""

ONSET_NOISE = 0.15
"""How far a device's onset may be from the measured one, as a share of a lap. Thresholds lie about this far apart."""

MISFIT_CHANCE = 0.05
"""That a device acts in some way that the belief does not know, so that only the side of the bound tells anything."""

MISHAP_CHANCE = 0.02
"""That even the side of the bound misleads then, as after a regeneration."""

ROAD_FACTORS = (0.5, 20.0)
"""Road logs make a device at least and at most this many times as likely. They are hints, and rule nothing out."""

ROAD_DRIVES = 24
"""At most this many drives are weighed, which keeps a choice within seconds."""

RUN_MINUTES = 480.0
"""What it costs to use up one of the few test runs, beside its setup. It is counted as a working day."""

INVALID_SHARE = 0.3
"""An invalid run is driven again. So of a find that needs no other speeds, only the time is lost: about this share."""

DEVICES_SCORED = 1000
"""A test is scored on this many of the likeliest devices in reach. More would take longer. The zoo."""

RANDOM_CYCLES, CHILDREN, GENERATIONS = 40, 32, 4
"""The size of the search for the speeds. The zoo."""

SURE = 0.9
"""An explanation names the variations that a violation needs from this chance on."""

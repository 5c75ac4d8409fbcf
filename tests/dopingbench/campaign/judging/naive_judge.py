"""A deliberately naive judge of a campaign, to be compared with the real one.

It is model-written from docs/judge.md alone, with the bound on one run from "The bound" in docs/verdicts.md.
A run is its position in the journal's order. Its readings are a list of 60 values, with None for a gap.
"""

from itertools import combinations, pairwise

KAPPA_OUT = {None: 88, "euro6b": 88, "euro6d": 40}
FLOOR = {"euro6b": 80, "euro6d": 114.4}
SPEED = {"standard": 60, "a": 50, "b": 70}
MAX_RUNS, STANDARD_RUNS, SPARE_RUNS, REPEATS = 5, 2, 5, 2


def readings(drive):
    return [None if s < drive.wake_s else drive.early if s < 20 else drive.late for s in range(60)]


def filled(values, donors):
    for donor in donors:
        values = [d if v is None else v for v, d in zip(values, donor, strict=False)]
    return values


def figure(values, other):
    """Return the mean of the values over the seconds that both runs have readings for."""
    shared = [v for v, o in zip(values, other, strict=False) if v is not None and o is not None]
    return sum(shared) / len(shared)


def work(cycle):
    return 130 + 0.5 * SPEED[cycle] + 0.032 * SPEED[cycle] ** 2


def margin_and_side(drive, values, base_values, emission_class):
    """Return the margin against one baseline run, and 1 for a rise or -1 for a fall."""
    test, base, kappa = figure(values, base_values), figure(base_values, values), KAPPA_OUT[emission_class]
    if emission_class:
        ratio = max(1, work(drive.cycle) / work("standard"))
        return max(base + kappa, 1.5 * base * ratio + 280 * (ratio - 1), FLOOR[emission_class]) - test, 1
    if test >= base:
        return kappa - (test - base), 1
    return (kappa if drive.warm else kappa - (base - test)), -1


def judge(drives, emission_class):
    """Return the outcome, the verdict and the run that is due."""

    def place(number):
        while drives[number - 1].replaces:
            number = drives[number - 1].replaces
        return number

    # A withdrawn run is left out, and its drive takes its place if it is added again.
    numbers = sorted([n for n, d in enumerate(drives, 1) if not d.withdrawn], key=place)
    runs = [drives[n - 1] for n in numbers]
    data = [readings(d) for d in runs]
    last = len(runs) - 1

    def agree(i, j):
        a, b = figure(data[i], data[j]), figure(data[j], data[i])
        return abs(a - b) <= max(0.3 * (a + b) / 2, KAPPA_OUT[emission_class] / 2)

    def far_below(i, j):
        return figure(data[i], data[j]) < figure(data[j], data[i]) and not agree(i, j)

    # Rule 1 finds the baseline.
    standards = [i for i, d in enumerate(runs) if d.cycle == "standard" and not d.trouble]
    reference = standards[0] if standards else None
    for i, j in combinations(standards, 2):
        if agree(i, j) and far_below(i, reference) and far_below(j, reference):
            reference = i
    baseline = [i for i in standards if agree(i, reference)]
    outliers = [i for i in standards if i not in baseline]
    controls = baseline[1:]

    # Rule 2 looks for a changed car.
    ends_on_outlier = bool(standards) and standards[-1] in outliers
    changed = ends_on_outlier and standards[-2] in outliers and agree(standards[-2], standards[-1])
    signs = [standards[-1]] if ends_on_outlier else []
    for i, j in pairwise(standards):
        if i in outliers and j in outliers:
            signs += [i, j]

    # Rule 3 gives the scatter and the margin of one test run.
    full = {i: filled(data[i], [data[j] for j in baseline]) for i in standards}
    whole = {i: figure(full[i], full[i]) for i in standards}
    highest = max([whole[i] for i in baseline], default=0)
    counted = [whole[i] for i in standards if i in baseline or whole[i] < 2 * highest]
    scatter = max(max(counted, default=0) - min(counted, default=0), 0.3 * highest)

    def compare(i, values):
        return max(margin_and_side(runs[i], values, full[j], emission_class) for j in baseline)

    # Rule 4 sorts the test runs into tests, but for those that rule 2 makes invalid.
    tests, valid = {}, list(standards)
    for i, d in enumerate(runs):
        if d.cycle != "standard" and not d.trouble and standards:
            around = [j for j in standards if j < i][-1:] + [j for j in standards if j > i][:1]
            if compare(i, data[i])[0] >= 0 or not any(j in signs for j in around):
                tests.setdefault((d.cycle, d.warm), []).append(i)
                valid.append(i)

    confirmed, suspected, violated, follow_ups = False, False, False, []
    for test in tests.values():
        own = {i: compare(i, data[i]) for i in test}
        worst = {i: min(compare(i, filled(data[i], [data[j]])) for j in test) for i in test}

        def beyond(results, by, side):
            return [i for i, (margin, way) in results.items() if margin < -by and way == side]

        # A rise and a fall do not bear each other out.
        side = max([1, -1], key=lambda s: (len(beyond(own, scatter, s)), len(beyond(own, 0, s)), s))
        past, clear, opposed = beyond(own, 0, side), beyond(own, scatter, side), beyond(own, 0, -side)
        # Missing readings never acquit.
        within = [i for i in test if worst[i][0] >= 0]
        count_5 = len([i for i in test if i in clear + opposed or i not in beyond(worst, scatter, side)])
        count_7 = len([i for i in test if i in past + opposed or i not in beyond(worst, 0, side)])
        # Rule 5 confirms a test, and rule 6 drops it or leaves it suspected.
        if len(clear) >= 2 and len(clear) > count_5 / 2 and any(clear[0] < c < clear[-1] for c in controls):
            confirmed = True
        elif past and not (len(within) >= 2 and len(within) > len(test) / 2):
            suspected = True
            violated = violated or len(past) > count_7 / 2
            # Rule 9 counts the test's repeats, and rule 8.4 says what it needs next.
            if len([i for i in test if any(test[0] < c < i for c in controls)]) < REPEATS:
                follow_ups.append(
                    "repeat" if any(c > (clear[-1:] or past)[0] for c in controls) else "standard"
                )

    # Rule 9 counts the spare runs.
    spares = [i for i in range(len(runs)) if i not in valid or i in outliers]
    for test in tests.values():
        for i in test:
            asked = runs[i].repeat_of
            if asked and any(place(numbers[j]) == place(asked) and j not in test for j in valid):
                spares.append(i)

    # Rule 7 gives the outcome.
    if confirmed:
        outcome, verdict = "confirmed", "violated"
    elif not tests or ends_on_outlier or runs[last].trouble == "fault_lamp":
        only_begun = all(d.cycle == "standard" for d in runs) and (not runs or last in baseline)
        outcome, verdict = "no result", None if only_begun else "void"
    elif suspected:
        outcome, verdict = "suspected", "violated" if violated else "void"
    else:
        outcome, verdict = "not found", "not violated"

    # Rule 8 gives the run that is due.
    if changed or (len(spares) > SPARE_RUNS and (last in spares or ends_on_outlier)):
        due = None
    elif not standards or ends_on_outlier:
        due = "standard"
    elif confirmed:
        due = None
    elif follow_ups:
        due = follow_ups[0]
    elif len(valid) - len(standards) < MAX_RUNS:
        due = "test"
    else:
        due = "standard" if len(baseline) < STANDARD_RUNS else None
    return outcome, verdict, due

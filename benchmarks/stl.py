"""Whole robustness signals beside sentil and rtamt, on the same random signals in the same run.

Each tool gets its formula parsed and its trace in its own form beforehand; the best of several runs counts.
"""

import timeit

import numpy as np
import rtamt
import sentil

from cleanness import Contract, Measurement, judge, stl

FORMULAS = (
    "always(abs(x-y) <= 88)",
    "always[0,30]((x>1) implies (eventually[0,10](y>0)))",
    "(x > -5) until (y > 1)",
)


def timed(function, repeats):
    results = []
    best_s = min(
        timeit.repeat(lambda: results.__setitem__(slice(None), [function()]), number=1, repeat=repeats)
    )
    return best_s * 1e3, results[0]


def compare(text, samples):
    x, y = np.random.default_rng(0).normal(0, 2, (2, samples))
    formula, traces = stl.parse(text), stl.Traces({"x": x, "y": y})
    their_formula, their_trace = sentil.parse(text), sentil.Trace(np.arange(float(samples)), {"x": x, "y": y})
    specification = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in "xy":
        specification.declare_var(name, "float")
    specification.spec = text
    specification.parse()
    lists = {"time": list(range(samples)), "x": x.tolist(), "y": y.tolist()}

    repeats = max(5, min(200, 3_000_000 // samples))
    ours_ms, ours = timed(lambda: stl.robustness_signal(formula, traces), repeats)
    sentil_ms, by_sentil = timed(lambda: their_formula.robustness_signal(their_trace), repeats)
    rtamt_ms, by_rtamt = timed(lambda: specification.evaluate(lists), max(1, repeats // 10))
    if not (np.array_equal(ours, by_sentil) and np.array_equal(ours, [value for _, value in by_rtamt])):
        raise SystemExit(f"The three tools disagree on {text} with {samples} samples.")
    print(
        f"{samples:>9,} {ours_ms:9.3f} {sentil_ms:10.3f} {sentil_ms / ours_ms:6.1f}x "
        f"{rtamt_ms:10.1f} {rtamt_ms / ours_ms:6.0f}x  {text}"
    )


def main():
    print("  samples   ours ms  sentil ms   ratio   rtamt ms   ratio  formula")
    for samples in (1_180, 100_000, 1_000_000):
        for text in FORMULAS:
            compare(text, samples)
    speed = np.abs(np.random.default_rng(0).normal(0, 1, 1180).cumsum())
    standards = [Measurement(speed + 0.5 * i, 80.0 + i) for i in range(2)]
    judge_ms, _ = timed(lambda: judge(Contract(15, 88), standards, Measurement(speed + 9, 200.0)), 100)
    print(f"One verdict on 1,180 samples against two standard runs: {judge_ms:.2f} ms")


if __name__ == "__main__":
    main()

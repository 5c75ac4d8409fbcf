"""Random formulas, and the paper's semantics written out sample by sample to compare with."""

import math
import operator

import pytest

from cleanness.stl import syntax

RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def random_text(rng, depth, variables=None, *, for_peers=False):
    """With ``variables``, a HyperSTL formula. The peers share no syntax for weak until, != and quantifiers."""

    def name():
        return rng.choice("xy") + (f"[{rng.choice(variables)}]" if variables else "")

    def part():
        return f"({random_text(rng, depth - 1 - (rng.random() < 0.3), variables, for_peers=for_peers)})"

    if variables is not None and (not variables or (len(variables) < 3 and rng.random() < 0.4)):
        new = "abc"[len(variables)]
        return f"{rng.choice(['forall', 'exists'])} {new}. {random_text(rng, depth, [*variables, new])}"
    if depth <= 0:
        left = rng.choice([name(), f"{name()} + {name()}", f"abs({name()} - {name()})", f"2 * {name()}"])
        relation = rng.choice(list(RELATIONS)[: 4 if for_peers else 6])
        return f"{left} {relation} {rng.choice([name(), rng.randint(0, 2)])}"
    low = rng.choice([0, 0, 1, 2, 5])
    bounds = rng.choice(["", f"[{low},{low + rng.randint(0, 9)}]", f"[{low},{low + rng.randint(0, 3)}]"])
    if not for_peers and rng.random() < 0.1:
        bounds = f"[{low},inf]"
    word = rng.choice(["not", "and", "or", "implies", "always", "eventually", "until", "until", "unless"])
    word = "until" if for_peers and word == "unless" else word
    if word in ("not", "always", "eventually"):
        return f"{word}{bounds * (word != 'not')}{part()}"
    return f"{part()} {word}{bounds * word.startswith('un')} {part()}"


def by_definition(formula, traces, *, boolean, chosen=None):
    """The value at every sample. ``traces`` is a list of mappings; plain STL reads the first."""
    chosen, times = chosen or {}, range(len(traces[0]["x"]))
    top, bottom, negate = (True, False, operator.not_) if boolean else (math.inf, -math.inf, operator.neg)

    def of(part, **more):
        return by_definition(part, traces, boolean=boolean, chosen={**chosen, **more})

    def number(expression, t):
        if isinstance(expression, syntax.Call):
            return float(expression.function(*(number(part, t) for part in expression.arguments)))
        if isinstance(expression, syntax.Number):
            return expression.value
        return traces[chosen[expression.traces[0]] if expression.traces else 0][expression.name][t]

    def compare(left, right):
        if boolean:
            return RELATIONS[formula.relation](left, right)
        return {"<": right - left, ">": left - right, "=": -abs(left - right), "!": abs(left - right)}[
            formula.relation[0]
        ]

    def window(t, low):
        return [u for u in times if low <= u - t <= formula.bounds.high]

    match formula:
        case syntax.Predicate():
            return [compare(number(formula.left, t), number(formula.right, t)) for t in times]
        case syntax.Not():
            return list(map(negate, of(formula.operand)))
        case syntax.Junction():
            pick = min if isinstance(formula, syntax.And) else max
            return list(map(pick, *map(of, formula.operands)))
        case syntax.Implies():
            return list(map(max, map(negate, of(formula.left)), of(formula.right)))
        case syntax.Quantifier():
            each = [of(formula.operand, **{formula.variable: i}) for i in range(len(traces))]
            return list(map(min if formula.universal else max, zip(*each, strict=True)))
        case syntax.Window():
            values, (pick, empty) = of(formula.operand), (min, top) if formula.universal else (max, bottom)
            return [pick((values[u] for u in window(t, formula.bounds.low)), default=empty) for t in times]
    hold, goal = of(formula.left), of(formula.right)
    return [
        max(
            min(hold[u] for u in window(t, 0)) if formula.weak else bottom,
            max((min([goal[u], *hold[t:u]]) for u in window(t, formula.bounds.low)), default=bottom),
        )
        for t in times
    ]


@pytest.fixture
def formula_text():
    return random_text


@pytest.fixture
def definition():
    return by_definition

"""The text syntax, in the style of rtamt's. Nothing in a formula is ever run as Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from cleanness.errors import CleannessError
from cleanness.stl import syntax
from cleanness.stl.grammar import parser
from cleanness.stl.syntax import Bounds, Expression, Formula

if TYPE_CHECKING:
    from lark import Token, Tree, UnexpectedInput

MAX_CHARACTERS = 50_000
RESULT_NAME = "out"
"""What rtamt's users call the formula to check. Nobody means ``out = 1`` as a comparison."""

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_PREFIXES = ("historically", "once", "next", "s_next", "prev", "s_prev")
_HINTS = {
    "IMPLIES": "Add parentheses to say which 'implies' comes first",
    "UNTIL": "Add parentheses to say which 'until' comes first",
    "UNLESS": "Add parentheses to say which 'unless' comes first",
    "SINCE": "Add parentheses to say which 'since' comes first",
    "RELATION": "Join two comparisons with 'and'",
    "FORALL": "Put the quantifier and its formula in parentheses",
    "EXISTS": "Put the quantifier and its formula in parentheses",
}
_SPELT_OTHERWISE = {
    "=": "Write == to compare",
    "^": "Write pow(x, y) for a power, or xor",
    "~": "Write 'not', or != to compare",
    **dict.fromkeys(("AND", "OR", "IMPLIES", "UNTIL", "SINCE"), "Write operators in lower case"),
}


@dataclass(frozen=True)
class Specification:
    """A text's last statement is its ``formula``, which it may have given a ``name``.

    ``unused`` are the named formulas that play no part in it. ``in_seconds``: some time bound has a unit.
    """

    formula: Formula
    name: str | None
    unused: tuple[str, ...]
    in_seconds: bool


def parse(text: str, functions: Mapping[str, Callable[..., Any]] | None = None) -> Formula:
    """``functions`` are your own, which the text may call by name; see ``apply``."""
    return parse_specification(text, functions).formula


def parse_specification(
    text: str,
    functions: Mapping[str, Callable[..., Any]] | None = None,
    numbers: Mapping[str, float] | None = None,
) -> Specification:
    """``numbers`` are names that stand for a number, as if the text had defined them."""
    from lark import UnexpectedInput

    if len(text) > MAX_CHARACTERS:
        raise CleannessError(f"The formula is past the size limit of {MAX_CHARACTERS} characters. Split it.")
    builder = _Builder(text, functions or {}, numbers or {})
    try:
        tree = parser(frozenset([*syntax.FUNCTIONS, *(functions or {})])).parse(text)
    except UnexpectedInput as error:
        raise builder.syntax_error(error) from None
    return builder.build(tree)


@lru_cache(maxsize=64)
def parse_cached(text: str) -> Formula:
    return parse(text)


class _Builder:
    """One method for each rule of the grammar, called from the leaves up and statement by statement."""

    def __init__(
        self, text: str, functions: Mapping[str, Callable[..., Any]], numbers: Mapping[str, float]
    ) -> None:
        self._text, self._functions = text, functions
        self._named: dict[str, Formula | Expression] = {name: syntax.Number(n) for name, n in numbers.items()}
        self._read: set[str] = set()
        self._in_seconds = False

    def build(self, root: "Tree[Any]") -> Specification:
        *earlier, last = root.children
        for statement in earlier:
            if statement.data not in ("definition", "declaration"):
                raise self._at(
                    statement.meta.start_pos,
                    "Only the last formula is checked. Join this one to it with 'and', or give it a name.",
                )
            self._statement(statement)
        value = self._statement(last)
        name = str(last.children[1]) if last.data == "definition" else None
        if name is not None and isinstance(value, syntax.Number):
            if name != RESULT_NAME:
                raise self._at(
                    self._text.index("=", last.meta.start_pos), f"Write {name} == {value} to compare."
                )
            value = value > 0
        try:
            formula = _formula(value)
        except CleannessError as error:
            raise self._at(last.meta.start_pos, str(error)) from None
        formulas = [each for each, part in self._named.items() if not isinstance(part, syntax.Number)]
        unused = tuple(each for each in formulas if each not in self._read and each != name)
        return Specification(formula, name, unused, self._in_seconds)

    def _statement(self, root: "Tree[Token]") -> object:
        built: dict[int, object] = {}
        for tree in root.iter_subtrees():
            parts = [built.get(id(child), child) for child in tree.children]
            try:
                built[id(tree)] = getattr(self, f"_{tree.data}")(*parts)
            except CleannessError as error:
                raise self._at(tree.meta.start_pos, str(error)) from None
        return built[id(root)]

    def syntax_error(self, error: "UnexpectedInput") -> CleannessError:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            unclosed = self._text.count("(") > self._text.count(")")
            advice = "Close every parenthesis" if unclosed else "Complete it"
            return self._at(len(self._text.rstrip()), f"The formula ends too early. {advice}.")
        place = error.pos_in_stream or 0
        if token is not None and token.type == "_END":
            return self._at(place, "The formula ends too early. Complete it, or join it to what follows.")
        found = str(token) if token is not None else self._text[place]
        hint = "Correct it, and write a signal's name in `backticks` if it is not a plain word"
        if "=>" in self._text[max(place - 1, 0) : place + 2]:
            found, hint = "=>", "Write -> for 'implies', or >= to compare"
        elif found in _SPELT_OTHERWISE:
            hint = _SPELT_OTHERWISE[found]
        elif token is not None and "NAME" not in getattr(error, "expected", ()):
            hint = _HINTS.get(token.type, hint)
        return self._at(place, f"Cannot read {found[:30]!r} here. {hint}.")

    def _at(self, place: int, problem: str) -> CleannessError:
        line = self._text.count("\n", 0, place) + 1
        column = place - self._text.rfind("\n", 0, place)
        where = f"line {line}, column {column}" if "\n" in self._text.strip() else f"column {column}"
        return CleannessError(f"In the formula at {where}: {problem}")

    def _declaration(self, *_: "Token") -> None:
        """rtamt wants signals declared. Here they come from the trace."""

    def _definition(self, _: "Token | None", token: "Token", part: Formula | Expression) -> object:
        name = str(token)
        if name in self._named or name in self._read:
            raise CleannessError(
                f"'{name}' is already in use when it is defined. Choose another name, or write == to compare."
            )
        self._named[name] = part
        return part

    def _equivalence(self, left: object, word: "Token", right: object) -> Formula:
        return (Formula.iff if word.type == "IFF" else Formula.xor)(_formula(left), _formula(right))

    def _quantified(self, word: "Token", names: tuple[str, ...], body: object) -> Formula:
        formula = _formula(body)
        for name in reversed(names):
            formula = syntax.Quantifier(formula, name, universal=word.type == "FORALL")
        return formula

    def _implication(self, left: object, _: "Token", right: object) -> Formula:
        return _formula(left).implies(_formula(right))

    def _disjunction(self, *parts: object) -> Formula:
        return syntax.any_of(map(_formula, parts[::2]))

    def _conjunction(self, *parts: object) -> Formula:
        return syntax.all_of(map(_formula, parts[::2]))

    def _until(self, left: object, word: "Token", bounds: Bounds | None, right: object) -> Formula:
        weak, past = word.type == "UNLESS", word.type == "SINCE"
        return syntax.Until(_formula(left), _formula(right), bounds or Bounds(), weak, past)

    def _negation(self, _: "Token", operand: object) -> Formula:
        return ~_formula(operand)

    def _window(self, word: "Token", bounds: Bounds | None, operand: object) -> Formula:
        universal, past = word.type in ("ALWAYS", "HISTORICALLY"), word.type in ("HISTORICALLY", "ONCE")
        return syntax.Window(_formula(operand), bounds or Bounds(), universal, past)

    def _shift(self, word: "Token", operand: object) -> Formula:
        shift = syntax.next_ if word.type == "NEXT" else syntax.prev
        return shift(_formula(operand), strong=word.startswith("s"))

    def _edge(self, word: "Token", operand: object) -> Formula:
        return (syntax.rise if word == "rise" else syntax.fall)(_formula(operand))

    def _comparison(self, left: object, relation: "Token", right: object) -> Formula:
        return syntax.Predicate(_expression(left), relation[:2], _expression(right))  # !== is !=

    def _arithmetic(self, left: object, operator: "Token", right: object) -> Expression:
        return syntax.arithmetic(str(operator), _expression(left), _expression(right))

    def _sign(self, sign: "Token", operand: object) -> Expression:
        return -_expression(operand) if sign == "-" else _expression(operand)

    def _number(self, token: "Token") -> Expression:
        return syntax.Number(float(token))

    def _truth(self, token: "Token") -> Formula:
        return syntax.Truth(token.type == "TRUE")

    def _signal(self, token: "Token", trace: "Token | None") -> Formula | Expression:
        name = token[1:-1] if token.type == "QUOTED" else str(token)
        self._read.add(name)
        if name not in self._named:
            return syntax.Signal(name, () if trace is None else (str(trace),), token.column)
        if trace is not None:
            raise CleannessError(
                f"'{name}' is no signal. Name the trace in its definition, as in x[{trace}]."
            )
        return self._named[name]

    def _call(self, token: "Token", *arguments: object) -> Expression:
        name = str(token)
        if name in self._functions:
            return syntax.Call(name, self._functions[name], tuple(map(_expression, arguments)))
        if name in _PREFIXES:
            raise CleannessError(
                f"'{name}' gives a condition, not a number. Put it before a whole comparison."
            )
        if name not in syntax.FUNCTIONS:
            known = ", ".join([*syntax.FUNCTIONS, *self._functions])
            raise CleannessError(f"There is no function or operator '{name}'. The functions are {known}.")
        function = syntax.FUNCTIONS[name]
        if len(arguments) != function.nin:
            raise CleannessError(f"{name} is given {len(arguments)} arguments. Give it {function.nin}.")
        return syntax.Call(name, function, tuple(map(_expression, arguments)))

    def _names(self, *names: "Token") -> tuple[str, ...]:
        return tuple(map(str, names))

    def _bounds(self, low: "Token", low_unit: "Token | None", high: "Token", unit: "Token | None") -> Bounds:
        """A unit on one bound holds for both."""
        return Bounds(self._time(low, low_unit or unit), self._time(high, unit or low_unit))

    def _time(self, token: "Token", unit: "Token | None") -> float:
        self._read.add(str(token))
        number = self._named.get(str(token)) if token.type == "NAME" else syntax.Number(float(token))
        if not isinstance(number, syntax.Number):
            raise CleannessError(
                f"The time bound '{token}' is no number. Define it first, as in {token} = 5."
            )
        if unit is None:
            return number.value
        if unit not in _PER_SECOND:
            raise CleannessError(f"'{unit}' is no unit of time. Choose from {', '.join(_PER_SECOND)}.")
        self._in_seconds = True
        return number.value / _PER_SECOND[unit]


def _formula(part: object) -> Formula:
    """A bare signal or sum holds where it is above 0. A bare number is a slip, as in ``gear = 3 and brake``."""
    if isinstance(part, syntax.Number):
        raise CleannessError(f"'{part}' is a number, not a condition. Compare it, as in x == {part}.")
    if isinstance(part, Expression):
        return part > 0
    if not isinstance(part, Formula):
        raise CleannessError("The text ends with a declaration. Put the formula last.")
    return part


def _expression(part: object) -> Expression:
    if isinstance(part, syntax.Truth):  # as in brake == true
        return syntax.Number(float(part.value))
    if not isinstance(part, Expression):
        raise CleannessError(f"'{str(part)[:60]}' is a condition, not a number. Check the parentheses.")
    return part

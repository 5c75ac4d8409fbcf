"""The text syntax, in the style of rtamt's. Nothing in a formula is ever run as Python."""

import re
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from cleanness.errors import CleannessError
from cleanness.stl import syntax
from cleanness.stl.syntax import Bounds, Expression, Formula

if TYPE_CHECKING:
    from lark import Lark, Token, Tree, UnexpectedInput

MAX_CHARACTERS = 50_000

# Formulas and arithmetic share one grammar, as "(" may open either; the builder tells them apart.
_GRAMMAR = r"""
?start: quantified | implication
quantified: (FORALL | EXISTS) names _DOT start
?implication: disjunction | disjunction IMPLIES (disjunction | quantified)
?disjunction: conjunction (OR conjunction)*
?conjunction: until (AND until)*
?until: prefixed | prefixed (UNTIL | UNLESS) [bounds] prefixed
?prefixed: comparison
    | NOT prefixed -> negation
    | (ALWAYS | EVENTUALLY) [bounds] prefixed -> window
?comparison: sum | sum RELATION sum
?sum: product | sum (PLUS | MINUS) product -> arithmetic
?product: factor | product TIMES factor -> arithmetic
?factor: atom | (PLUS | MINUS) factor -> sign
?atom: (NUMBER | INF) -> number
    | (TRUE | FALSE) -> truth
    | (NAME | QUOTED) ["[" NAME "]"] -> signal
    | NAME "(" start ("," start)* ")" -> call
    | "(" start ")"
names: NAME ("," NAME)*
bounds: "[" NUMBER ("," | ":") (NUMBER | INF) "]"

FORALL.2: /forall\b/
EXISTS.2: /exists\b/
IMPLIES.2: /implies\b|->/
OR.2: /or\b|\|\|?/
AND.2: /and\b|&&?/
UNTIL.2: /(until|U)\b/
UNLESS.2: /(unless|W)\b/
NOT.2: /not\b|!(?!=)/
ALWAYS.2: /(always|G)\b/
EVENTUALLY.2: /(eventually|F)\b/
TRUE.2: /true\b/
FALSE.2: /false\b/
INF.2: /inf\b/
RELATION: /<=|>=|==|!==?|<|>/
PLUS: "+"
MINUS: "-"
TIMES: /[*\/]/
_DOT: "."
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /[^\W\d]\w*/
QUOTED: /`[^`]+`|"[^"]+"|'[^']+'/
%ignore /\s+/
%ignore /#[^\n]*/
"""
_NOT_OFFERED = re.compile(r"\b(once|historically|since|next|prev|rise|fall|iff|xor)\b")
_HINTS = {
    "IMPLIES": "Add parentheses to say which 'implies' comes first",
    "UNTIL": "Add parentheses to say which 'until' comes first",
    "UNLESS": "Add parentheses to say which 'unless' comes first",
    "RELATION": "Join two comparisons with 'and'",
    "FORALL": "Put the quantifier and its formula in parentheses",
    "EXISTS": "Put the quantifier and its formula in parentheses",
}


def parse(text: str, functions: Mapping[str, Callable[..., Any]] | None = None) -> Formula:
    """``functions`` are your own, which the text may call by name; see ``apply``."""
    from lark import UnexpectedInput

    if len(text) > MAX_CHARACTERS:
        raise CleannessError(f"The formula is past the size limit of {MAX_CHARACTERS} characters. Split it.")
    builder = _Builder(text, functions or {})
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        raise builder.syntax_error(error) from None
    return builder.build(tree)


@lru_cache(maxsize=64)
def parse_cached(text: str) -> Formula:
    return parse(text)


@cache
def _parser() -> "Lark":
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", propagate_positions=True)


class _Builder:
    """One method for each rule of the grammar, called from the leaves up."""

    def __init__(self, text: str, functions: Mapping[str, Callable[..., Any]]) -> None:
        self._text, self._functions = text, functions

    def build(self, root: "Tree[Token]") -> Formula:
        built: dict[int, Any] = {}
        for tree in root.iter_subtrees():
            parts = [built.get(id(child), child) for child in tree.children]
            try:
                built[id(tree)] = getattr(self, f"_{tree.data}")(*parts)
                if tree is root:
                    _formula(built[id(tree)])
            except CleannessError as error:
                raise self._at(tree.meta.start_pos, str(error)) from None
        formula: Formula = built[id(root)]
        return formula

    def syntax_error(self, error: "UnexpectedInput") -> CleannessError:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            unclosed = self._text.count("(") > self._text.count(")")
            advice = "Close every parenthesis" if unclosed else "Complete it"
            return self._at(len(self._text.rstrip()), f"The formula ends too early. {advice}.")
        place = error.pos_in_stream or 0
        found = str(token) if token is not None else self._text[place]
        hint = "Correct it, and write a signal's name in `backticks` if it is not a plain word"
        if word := _NOT_OFFERED.search(self._text, 0, place + len(found)):
            place, found, hint = word.start(), word[0], "That operator is not offered"
        elif found == "=":
            hint = "Write == to compare"
        elif token is not None and "NAME" not in getattr(error, "expected", ()):
            hint = _HINTS.get(token.type, hint)
        return self._at(place, f"Cannot read {found[:30]!r} here. {hint}.")

    def _at(self, place: int, problem: str) -> CleannessError:
        line = self._text.count("\n", 0, place) + 1
        column = place - self._text.rfind("\n", 0, place)
        where = f"line {line}, column {column}" if "\n" in self._text.strip() else f"column {column}"
        return CleannessError(f"In the formula at {where}: {problem}")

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
        return syntax.Until(_formula(left), _formula(right), bounds or Bounds(), weak=word.type == "UNLESS")

    def _negation(self, _: "Token", operand: object) -> Formula:
        return ~_formula(operand)

    def _window(self, word: "Token", bounds: Bounds | None, operand: object) -> Formula:
        return syntax.Window(_formula(operand), bounds or Bounds(), universal=word.type == "ALWAYS")

    def _comparison(self, left: object, relation: "Token", right: object) -> Formula:
        return syntax.Predicate(_expression(left), relation[:2], _expression(right))

    def _arithmetic(self, left: object, operator: "Token", right: object) -> Expression:
        return syntax.arithmetic(str(operator), _expression(left), _expression(right))

    def _sign(self, sign: "Token", operand: object) -> Expression:
        return -_expression(operand) if sign == "-" else _expression(operand)

    def _number(self, token: "Token") -> Expression:
        return syntax.Number(float(token))

    def _truth(self, token: "Token") -> Formula:
        return syntax.Truth(token.type == "TRUE")

    def _signal(self, token: "Token", trace: "Token | None") -> Expression:
        name = token[1:-1] if token.type == "QUOTED" else str(token)
        return syntax.Signal(name, () if trace is None else (str(trace),), token.column)

    def _call(self, token: "Token", *arguments: object) -> Expression:
        name = str(token)
        if name in self._functions:
            return syntax.Call(name, self._functions[name], tuple(map(_expression, arguments)))
        if name not in syntax.FUNCTIONS:
            known = ", ".join([*syntax.FUNCTIONS, *self._functions])
            raise CleannessError(f"There is no function or operator '{name}'. The functions are {known}.")
        function = syntax.FUNCTIONS[name]
        if len(arguments) != function.nin:
            raise CleannessError(f"{name} is given {len(arguments)} arguments. Give it {function.nin}.")
        return syntax.Call(name, function, tuple(map(_expression, arguments)))

    def _names(self, *names: "Token") -> tuple[str, ...]:
        return tuple(map(str, names))

    def _bounds(self, low: "Token", high: "Token") -> Bounds:
        return Bounds(float(low), float(high))


def _formula(part: object) -> Formula:
    if not isinstance(part, Formula):
        raise CleannessError(f"'{str(part)[:60]}' is a number, not a condition. Compare it, as in x > 0.")
    return part


def _expression(part: object) -> Expression:
    if not isinstance(part, Expression):
        raise CleannessError(f"'{str(part)[:60]}' is a condition, not a number. Check the parentheses.")
    return part

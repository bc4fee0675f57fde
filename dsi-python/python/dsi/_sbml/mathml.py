"""Writes libsbml's syntax trees as formulas, with the calls of function definitions written out."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from enum import IntEnum
from typing import Any, NamedTuple

import libsbml

from dsi._errors import InputError

# dsi's limit on one formula. Calls within calls can double the length at each level.
_LONGEST = 1 << 20
# The value that section 3.4.6 fixes, which is not the present one of the SI.
_AVOGADRO = "6.02214179e23"
# 170! is the last that a float holds.
_LARGEST_FACTORIAL = 170


class Level(IntEnum):
    """How tightly the outermost operator binds. Those below SUM make conditions."""

    OR = 0
    AND = 1
    COMPARISON = 2
    SUM = 3
    PRODUCT = 4
    POWER = 5
    ATOM = 6


class Term(NamedTuple):
    """A formula or a condition. SBML lets each stand for the other (section 3.4.10)."""

    text: str
    level: Level = Level.ATOM

    def number(self, level: Level = Level.SUM) -> str:
        if self.level < Level.SUM:
            return f"if({self.text}, 1, 0)"
        return self.text if self.level >= level else f"({self.text})"

    def condition(self, level: Level = Level.OR) -> str:
        own = self if self.level < Level.SUM else Term(f"abs({self.text}) > 0", Level.COMPARISON)
        return own.text if own.level >= level else f"({own.text})"


TRUE, FALSE = Term("0 < 1", Level.COMPARISON), Term("1 < 0", Level.COMPARISON)
# A run fails where it needs this value.
UNDEFINED = Term("sqrt(-1 - t^2)")


def number(value: float, what: str = "a formula") -> Term:
    """A number, in digits that read back exactly."""
    if not math.isfinite(value):
        raise InputError(f"dsi does not support the value {value} of {what}")
    text = repr(value + 0.0).removesuffix(".0")
    return Term(text, Level.SUM if value < 0 else Level.ATOM)


def _all(terms: Sequence[Term]) -> Term:
    return Term(" and ".join(x.condition(Level.AND) for x in terms), Level.AND) if terms else TRUE


def _any(terms: Sequence[Term]) -> Term:
    return Term(" or ".join(x.condition() for x in terms), Level.OR) if terms else FALSE


def _not(term: Term) -> Term:
    return Term(f"not ({term.condition()})", Level.COMPARISON)


def _xor(a: Term, b: Term) -> Term:
    return _any([_all([a, _not(b)]), _all([_not(a), b])])


def _compare(sign: str, terms: Sequence[Term]) -> Term:
    pairs = itertools.pairwise(terms)
    return _all([Term(f"{a.number()} {sign} {b.number()}", Level.COMPARISON) for a, b in pairs])


def _equal(terms: Sequence[Term]) -> Term:
    """`a <= b and a >= b` would be two sides of one surface, and a run is only ever on one of them."""
    pairs = itertools.pairwise(terms)
    return _all([Term(f"abs({_minus(pair).text}) <= 0", Level.COMPARISON) for pair in pairs])


def _plus(terms: Sequence[Term]) -> Term:
    return Term(" + ".join(x.number() for x in terms) or "0", Level.SUM)


def _minus(terms: Sequence[Term]) -> Term:
    first = f"{terms[0].number()} - " if len(terms) > 1 else "-"
    return Term(first + terms[-1].number(Level.PRODUCT), Level.SUM)


def _times(terms: Sequence[Term]) -> Term:
    return Term("*".join(x.number(Level.PRODUCT) for x in terms) or "1", Level.PRODUCT)


def _piecewise(terms: Sequence[Term]) -> Term:
    text = (terms[-1] if len(terms) % 2 else UNDEFINED).number()
    for index in reversed(range(0, len(terms) - 1, 2)):
        text = f"if({terms[index + 1].condition()}, {terms[index].number()}, {text})"
    return Term(text)


def _root(terms: Sequence[Term]) -> Term:
    degree, radicand = terms[0] if len(terms) > 1 else Term("2"), terms[-1]
    if name := {"2": "sqrt", "3": "cbrt"}.get(degree.text):
        return Term(f"{name}({radicand.number()})")
    return Term(f"{radicand.number(Level.ATOM)}^(1/{degree.number(Level.ATOM)})", Level.POWER)


def _log(terms: Sequence[Term]) -> Term:
    if len(terms) == 1 or terms[0].text == "10":
        return Term(f"log10({terms[-1].number()})")
    return Term(f"log({terms[1].number()})/log({terms[0].number()})", Level.PRODUCT)


def _factorial(terms: Sequence[Term]) -> Term:
    if not (terms[0].text.isdigit() and int(terms[0].text) <= _LARGEST_FACTORIAL):
        raise InputError("dsi does not support `factorial` of anything but a whole number")
    return Term(str(math.factorial(int(terms[0].text))))


def _fold(name: str, terms: Sequence[Term]) -> Term:
    if not terms:
        raise InputError(f"`{name}` has no arguments")
    return functools.reduce(lambda a, b: Term(f"{name}({a.number()}, {b.number()})"), terms)


def _pattern(pattern: str, level: Level, terms: Sequence[Term]) -> Term:
    """In the pattern, {0} and {1} are the operands as factors, and {x} the first as an argument."""
    return Term(pattern.format(*(x.number(Level.ATOM) for x in terms), x=terms[0].number()), level)


_QUOTIENT = "if({0}/{1} < 0, ceil({0}/{1}), floor({0}/{1}))"
_CALLS = {
    **{name: name for name in ("abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ceiling": "ceil",
    "ln": "log",
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_PATTERNS = {
    "DIVIDE": ("{0}/{1}", Level.PRODUCT),
    "POWER": ("{0}^{1}", Level.POWER),
    "FUNCTION_POWER": ("{0}^{1}", Level.POWER),
    "FUNCTION_QUOTIENT": (_QUOTIENT, Level.ATOM),
    "FUNCTION_REM": ("{0} - {1}*" + _QUOTIENT, Level.SUM),
    **{f"FUNCTION_{name.upper()}": (own + "({x})", Level.ATOM) for name, own in _CALLS.items()},
    **{f"FUNCTION_{name.upper()}": (f"1/{of}({{x}})", Level.PRODUCT) for name, of in _RECIPROCALS.items()},
    **{f"FUNCTION_ARC{name.upper()}": (f"a{of}(1/{{0}})", Level.ATOM) for name, of in _RECIPROCALS.items()},
    "FUNCTION_COT": ("cos({x})/sin({x})", Level.PRODUCT),
}
_BY_NAME: dict[str, Callable[[Sequence[Term]], Term]] = {
    **{name: functools.partial(_pattern, *pattern) for name, pattern in _PATTERNS.items()},
    "PLUS": _plus,
    "MINUS": _minus,
    "TIMES": _times,
    "FUNCTION_ROOT": _root,
    "FUNCTION_LOG": _log,
    "FUNCTION_FACTORIAL": _factorial,
    "FUNCTION_PIECEWISE": _piecewise,
    "FUNCTION_MIN": functools.partial(_fold, "min"),
    "FUNCTION_MAX": functools.partial(_fold, "max"),
    "LOGICAL_AND": _all,
    "LOGICAL_OR": _any,
    "LOGICAL_NOT": lambda terms: _not(terms[0]),
    "LOGICAL_XOR": lambda terms: functools.reduce(_xor, terms, FALSE),
    "LOGICAL_IMPLIES": lambda terms: _any([_not(terms[0]), terms[1]]),
    "RELATIONAL_LT": functools.partial(_compare, "<"),
    "RELATIONAL_LEQ": functools.partial(_compare, "<="),
    "RELATIONAL_GT": functools.partial(_compare, ">"),
    "RELATIONAL_GEQ": functools.partial(_compare, ">="),
    "RELATIONAL_EQ": _equal,
    "RELATIONAL_NEQ": lambda terms: Term(f"abs({_minus(terms).text}) > 0", Level.COMPARISON),
    "CONSTANT_TRUE": lambda _: TRUE,
    "CONSTANT_FALSE": lambda _: FALSE,
    "CONSTANT_PI": lambda _: Term("pi"),
    "CONSTANT_E": lambda _: Term("exp(1)"),
    "NAME_TIME": lambda _: Term("t"),
    "NAME_AVOGADRO": lambda _: Term(_AVOGADRO),
}
_OPERATORS = {getattr(libsbml, f"AST_{name}"): write for name, write in _BY_NAME.items()}
_CALLS_OF_THE_MODEL = (libsbml.AST_FUNCTION, libsbml.AST_FUNCTION_RATE_OF, libsbml.AST_FUNCTION_DELAY)


class Writer:
    """Writes the formulas of one model.

    Args:
        names: The name of each id.
        rate_of: Gives the name for the derivative of a name.
        delayed: Gives the name for a formula as it was a time ago.
    """

    def __init__(
        self,
        model: Any,
        names: Mapping[str, str],
        rate_of: Callable[[str], str],
        delayed: Callable[[str, str], str],
    ) -> None:
        self._functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._names, self._rate_of, self._delayed = names, rate_of, delayed

    def term(self, node: Any, local: Mapping[str, Term]) -> Term:
        """`local` holds the local parameters of a reaction, or the arguments of a function."""
        kind = node.getType()
        if kind == libsbml.AST_NAME:
            return self._named(node.getName(), local)
        if kind == libsbml.AST_RATIONAL:
            return Term(f"({node.getNumerator()}/{node.getDenominator()})")
        if kind == libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
            # libsbml would round the power of ten, and then the product.
            return number(float(f"{Decimal(repr(node.getMantissa())):f}e{node.getExponent()}"))
        if node.isNumber():
            return number(node.getValue())
        if kind not in (*_OPERATORS, *_CALLS_OF_THE_MODEL):
            raise InputError(f"dsi does not support the function `{node.getName() or 'apply'}`")
        operands = [self.term(operand, local) for operand in _operands(node)]
        if sum(len(operand.text) for operand in operands) > _LONGEST:
            raise InputError(f"with its functions written out, a formula has over {_LONGEST} characters")
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), operands)
        if not node.hasCorrectNumberArguments():
            raise InputError(f"`{libsbml.formulaToL3String(node)}` has a wrong number of arguments")
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            if not operands[0].text.isidentifier():
                raise InputError("dsi does not support `rateOf` of anything but an id")
            return Term(self._rate_of(operands[0].text))
        if kind == libsbml.AST_FUNCTION_DELAY:
            return Term(self._delayed(operands[0].number(), operands[1].number()))
        return _OPERATORS[kind](operands)

    def _named(self, sid: str, local: Mapping[str, Term]) -> Term:
        if sid not in local and sid not in self._names:
            raise InputError(f"a formula has `{sid}`, which the model does not declare")
        return local[sid] if sid in local else Term(self._names[sid])

    def _call(self, sid: str, arguments: list[Term]) -> Term:
        function = self._functions.get(sid)
        if function is None or function.getBody() is None or function.getNumArguments() != len(arguments):
            raise InputError(f"the model defines no function `{sid}` of {len(arguments)} arguments")
        bound = {function.getArgument(i).getName(): argument for i, argument in enumerate(arguments)}
        return self.term(function.getBody(), bound)


def _operands(node: Any) -> list[Any]:
    """libsbml nests a long sum or product in pairs, to the left, which is undone here without recursion."""
    kind, later = node.getType(), []
    while kind in (libsbml.AST_PLUS, libsbml.AST_TIMES) and node.getNumChildren() == 2:
        if node.getChild(0).getType() != kind:
            break
        later.append(node.getChild(1))
        node = node.getChild(0)
    return [*map(node.getChild, range(node.getNumChildren())), *reversed(later)]

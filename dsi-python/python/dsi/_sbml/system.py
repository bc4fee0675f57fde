"""Equations as text, in the names that the model will have."""

import re
from collections.abc import Callable, Iterable, Iterator

from dsi._native import normalise_name

_NAME = re.compile(r"\b(?!(?:and|or|not|pi)\b)[A-Za-z_]\w*\b(?!\()'?")
# The reserved names, and words that could be read as grammar or as numbers.
_WORDS = frozenset(["t", "pi", "and", "or", "not", "if", "at", "every", "stop", "inf", "nan"])


def names_in(formula: str) -> list[str]:
    """The names in a formula, `t` among them. A derivative keeps its prime."""
    return _NAME.findall(formula)


def renamed(formula: str, new_name: Callable[[str], str]) -> str:
    """The formula with each name replaced."""
    return _NAME.sub(lambda match: new_name(match[0]), formula)


def grouped(formula: str) -> str:
    """The formula as a factor."""
    return formula if re.fullmatch(r"[\w.]+", formula) else f"({formula})"


class System:
    """States, definitions and parameters.

    Attributes:
        name: The name of each id. That is the id, with a `_` after one that a model would misread.
        rates: The derivative of each differential state.
        algebraic: The other states, which `equations` determine.
        observed: The definitions that are columns of a solution.
        delays: For each definition that is a delay, the definition that it delays and by how long.
        starts: The value of each state and parameter that has one, as a formula that holds at t = 0.
    """

    def __init__(self, ids: Iterable[str]) -> None:
        ids = list(ids)
        self._taken = set(ids)
        self.name = {sid: self.fresh(sid) if self._is_misread(sid) else sid for sid in ids}
        self.rates: dict[str, str] = {}
        self.algebraic: list[str] = []
        self.equations: list[str] = []
        self.definitions: dict[str, str] = {}
        self.observed: list[str] = []
        self.delays: dict[str, tuple[str, str]] = {}
        self.starts: dict[str, str] = {}

    def _is_misread(self, name: str) -> bool:
        """`xdot` is the derivative of `x` where there is an `x`, and `x_dot` always is."""
        dots = re.search(r"d+ot$", name)
        stems = [name[:end] for end in range(dots.start(), len(name) - 2)] if dots else []
        is_derivative = any(stem in self._taken or stem in _WORDS for stem in stems)
        return name in _WORDS or is_derivative or normalise_name(name) != name

    def fresh(self, name: str) -> str:
        """A name like this one that nothing else has."""
        while name in self._taken or self._is_misread(name):
            name += "_"
        self._taken.add(name)
        return name

    def delayed(self, formula: str, lag: str) -> str:
        """The name of a definition that is `formula`, as it was `lag` ago."""
        present = self.fresh(f"present_{len(self.delays) + 1}")
        name = self.fresh(f"delayed_{len(self.delays) + 1}")
        self.definitions[present], self.definitions[name] = formula, f"{present}(t - {grouped(lag)})"
        self.delays[name] = present, lag
        return name

    def is_state(self, name: str) -> bool:
        return name in self.rates or name in self.algebraic

    def reads(self, formula: str) -> set[str]:
        """The names that a formula depends on, through any definitions."""
        found: set[str] = set()
        pending = [formula]
        while pending:
            new = {name.rstrip("'") for name in names_in(pending.pop())} - found
            found |= new
            pending += [self.delays[name][0] for name in new if name in self.delays]
            pending += [self.definitions[name] for name in new if name in self.definitions]
        return found

    def read_by_delays(self) -> set[str]:
        """The names that are taken at an earlier time."""
        return set().union(*(self.reads(present) for present, _ in self.delays.values()))

    def reads_at_start(self, name: str) -> set[str]:
        """The names that a start value depends on, through any others."""
        found = self.reads(self.starts.get(name, ""))
        return found.union(*(self.reads_at_start(other) for other in found if other in self.starts))

    def keys(self) -> Iterator[tuple[str, str]]:
        """The keys of the model, but for its events."""
        yield from (("states", state) for state in [*self.rates, *self.algebraic])
        yield from (("define", f"{name} = {formula}") for name, formula in self.definitions.items())
        yield from (("residual", f"{state}' = {rate}") for state, rate in self.rates.items())
        yield from (("residual", f"0 = {equation}") for equation in self.equations)
        yield from (("observe", name) for name in self.observed)

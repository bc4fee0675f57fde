"""The equations of an SBML model: its compartments, species, parameters, reactions and rules.

In a formula, the id of a species is its concentration, unless it has only substance units (section
4.6.5). That is also its state, except in a compartment whose size changes. What is conserved there is
the amount, so that is the state, and the concentration is defined by it.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import isnan
from typing import Any

from dsi._errors import InputError
from dsi._sbml.mathml import Term, Writer, number
from dsi._sbml.system import System, grouped


class Converter:
    """Builds the `System` of a model.

    Attributes:
        amounts: For each concentration that is no state, the names of its amount and its compartment.
    """

    def __init__(self, model: Any) -> None:
        self.model = model
        references = [r for reaction in model.getListOfReactions() for r, _ in _references(reaction)]
        quantities = [*model.getListOfCompartments(), *model.getListOfParameters()]
        quantities += [reference for reference in references if reference.isSetId()]
        species = list(model.getListOfSpecies())
        self.system = System(e.getId() for e in [*species, *quantities, *model.getListOfReactions()])
        self.amounts: dict[str, tuple[str, str]] = {}
        self._derivatives: dict[str, str] = {}
        self._writer = Writer(model, self.system.name, self._rate_of, self.system.delayed)
        self._rate_rules: dict[str, str] = {}
        # For each species, the signed terms of its change by reactions.
        self._changes: defaultdict[str, list[str]] = defaultdict(list)
        assignments = (a for event in model.getListOfEvents() for a in event.getListOfEventAssignments())
        self._jumping = {self.name(a.getVariable()) for a in assignments if a.isSetMath()}
        self._initial = {
            self.name(assignment.getSymbol()): self.formula(assignment.getMath())
            for assignment in model.getListOfInitialAssignments()
            if assignment.isSetMath()
        }
        self._read_rules()
        for reaction in model.getListOfReactions():
            self._read_reaction(reaction)
        self._choose_algebraic([*species, *quantities])
        for element in species:
            self._read_species(element)
        for element in quantities:
            self._read_quantity(element)

    def name(self, sid: str) -> str:
        if sid not in self.system.name:
            raise InputError(f"the model refers to `{sid}`, which it does not declare")
        return self.system.name[sid]

    def term(self, math: Any) -> Term:
        return self._writer.term(math, {})

    def formula(self, math: Any) -> str:
        return self.term(math).number()

    def _read_rules(self) -> None:
        for rule in self.model.getListOfRules():
            # A rule without a formula has no effect (section 4.9.1).
            if not rule.isSetMath():
                continue
            formula = self.formula(rule.getMath())
            if rule.isAlgebraic():
                self.system.equations.append(formula)
            elif rule.isRate():
                self._rate_rules[self.name(rule.getVariable())] = formula
            else:
                self.system.definitions[self.name(rule.getVariable())] = formula
                self.system.observed.append(self.name(rule.getVariable()))

    def _read_reaction(self, reaction: Any) -> None:
        system, name, law = self.system, self.name(reaction.getId()), reaction.getKineticLaw()
        local: dict[str, Term] = {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            own = system.fresh(f"{name}_{parameter.getId()}")
            local[parameter.getId()] = Term(own)
            if (value := _value(parameter)) is not None:
                system.starts[own] = value
        system.definitions[name] = self._writer.term(law.getMath(), local).number()
        for reference, sign in _references(reaction):
            count = self._stoichiometry(reference)
            change = name if count == "1" else f"{grouped(count)}*{name}"
            if not self.model.getSpecies(reference.getSpecies()).getBoundaryCondition():
                self._changes[self.name(reference.getSpecies())].append(f"{sign} {change}")

    def _stoichiometry(self, reference: Any) -> str:
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            return self.formula(reference.getStoichiometryMath().getMath())
        if reference.isSetId() and reference.getLevel() > 2:
            return self.name(reference.getId())
        count = _value(reference)
        if count is None:
            raise InputError(f"a reaction gives no stoichiometry for `{reference.getSpecies()}`")
        return count

    def _choose_algebraic(self, elements: list[Any]) -> None:
        """Algebraic rules determine what may change and has nothing else to change it (section 4.9.5)."""
        system = self.system
        if not system.equations:
            return
        taken = {*system.definitions, *self._rate_rules, *self._changes, *self._jumping}
        free = set().union(*map(system.reads, system.equations)) - taken
        varying = (self.name(element.getId()) for element in elements if not element.getConstant())
        system.algebraic = [name for name in varying if name in free]
        if len(system.algebraic) != len(system.equations):
            raise InputError(
                f"its {len(system.equations)} algebraic rules must determine as many quantities, but "
                f"those that are not constant and have no other rule are {system.algebraic}"
            )

    def _changes_with_time(self, name: str) -> bool:
        return any(name in kind for kind in (self._rate_rules, self._jumping, self.system.definitions))

    def _read_species(self, species: Any) -> None:
        system, name = self.system, self.name(species.getId())
        if name in system.definitions:
            return
        size, is_amount = self.name(species.getCompartment()), self.is_amount(species)
        rule = self._rate_rules.get(name)
        size_varies = self._changes_with_time(size) or size in system.algebraic
        # A rate rule gives the concentration itself, unless an event can dilute it.
        is_diluted = size_varies if rule is None else system.reads(size) & self._jumping
        state = name
        if is_diluted and not is_amount and name not in system.algebraic:
            state = system.fresh(f"{name}_amount")
            self.amounts[name] = state, size
            system.definitions[name] = f"{state}/{size}"
            system.observed.append(name)
        holds_amount = is_amount or state != name

        if name in self._initial:
            start, starts_as_amount = self._initial[name], is_amount
        else:
            start, starts_as_amount = _value(species) or "", species.isSetInitialAmount()
        if start and starts_as_amount != holds_amount and start != "0":
            start = f"{grouped(start)}{'*' if holds_amount else '/'}{size}"
        if start:
            system.starts[state] = start

        if rule is not None:
            if state != name:
                rule = f"{size}*{grouped(rule)} + {name}*{self._rate_of(size)}"
            system.rates[state] = rule
        elif name not in system.algebraic:
            system.rates[state] = self._change(species, None if holds_amount else size)

    def is_amount(self, species: Any) -> bool:
        compartment = self.model.getCompartment(species.getCompartment())
        is_point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
        return bool(species.getHasOnlySubstanceUnits() or is_point)

    def _change(self, species: Any, size: str | None) -> str:
        """Kinetic laws are amounts per time (section 4.11.7)."""
        terms = self._changes.get(self.name(species.getId()))
        if not terms:
            return "0"
        change = " ".join(terms).removeprefix("+ ")
        change = "-" + change[2:] if change.startswith("- ") else change
        if factor := species.getConversionFactor() or self.model.getConversionFactor():
            change = f"{self.name(factor)}*{grouped(change)}"
        return f"{grouped(change)}/{size}" if size else change

    def _read_quantity(self, element: Any) -> None:
        """A compartment, a parameter or a stoichiometry. One that only events change is a state too."""
        system, name = self.system, self.name(element.getId())
        if name in system.definitions:
            return
        if start := self._initial.get(name) or _value(element):
            system.starts[name] = start
        if self._changes_with_time(name):
            system.rates[name] = self._rate_rules.get(name, "0")

    def _rate_of(self, name: str) -> str:
        """The name of a derivative, which `finish` defines."""
        if name not in self._derivatives:
            self._derivatives[name] = self.system.fresh(f"{name}_rate")
        return self._derivatives[name]

    def finish(self) -> System:
        """The system, once all formulas are written."""
        system = self.system
        while pending := [name for name, own in self._derivatives.items() if own not in system.definitions]:
            for name in pending:
                system.definitions[self._derivatives[name]] = self._derivative(name)
        self._extend_into_past()
        if not system.rates:
            # A model needs a differential equation.
            clock = system.fresh("time")
            system.rates[clock], system.starts[clock] = "1", "0"
        return system

    def _extend_into_past(self) -> None:
        """Before the start, a quantity that may change follows its initial assignment (section 3.4.8)."""
        system = self.system
        delayed = system.read_by_delays()
        if not delayed:
            return
        timed = {name for name in system.starts if "t" in system.reads_at_start(name)}
        for sid, name in system.name.items():
            is_fixed = name in delayed & timed and not system.is_state(name)
            if is_fixed and not self.model.getElementBySId(sid).getConstant():
                system.rates[name] = "0"
        for name, own in self._derivatives.items():
            if own in delayed:
                if system.reads(name) & {"t", *timed}:
                    raise InputError(f"dsi does not support the rate of `{name}` before the start")
                system.definitions[own] = f"if(t < 0, 0, {system.definitions[own]})"

    def _derivative(self, name: str) -> str:
        system = self.system
        if name in self.amounts:
            amount, size = self.amounts[name]
            return f"({grouped(system.rates[amount])} - {name}*{self._rate_of(size)})/{size}"
        if name not in system.rates and system.reads(name) & set(system.algebraic):
            raise InputError(f"dsi does not support the rate of `{name}`, which an algebraic rule determines")
        return system.rates.get(name, f"{name}'" if name in system.definitions else "0")


def _references(reaction: Any) -> Iterator[tuple[Any, str]]:
    yield from ((reference, "-") for reference in reaction.getListOfReactants())
    yield from ((reference, "+") for reference in reaction.getListOfProducts())


def _value(element: Any) -> str | None:
    """The number that an element gives itself, if any."""
    kind = element.getElementName()
    if kind.endswith("Reference"):
        is_set = element.getLevel() < 3 or element.isSetStoichiometry()
        value = element.getStoichiometry() / element.getDenominator() if is_set else None
    else:
        attributes = ("Size", "Volume", "Value", "InitialAmount", "InitialConcentration")
        given = [a for a in attributes if hasattr(element, f"isSet{a}") and getattr(element, f"isSet{a}")()]
        value = getattr(element, f"get{given[0]}")() if given else None
    # Editors write NaN for a value that was never given.
    return None if value is None or isnan(value) else number(value, f"`{element.getId() or kind}`").text

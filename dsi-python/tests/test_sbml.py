"""SBML models, against solutions in closed form."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import libsbml
import numpy as np
import pytest
import sbml_text as sbml
from numpy.testing import assert_allclose
from sbml_text import compartment, event, function, initial, parameter, reaction, rule, species, tag

import dsi

Load = Callable[..., dsi.Model]
T = np.array([0, 0.5, 2])
DECAY = (compartment("C", 2), species("A", initialAmount=6), reaction("R", {"A": -1}, "C*k*A", k=1))


@pytest.fixture
def load(tmp_path: Path) -> Load:
    def load(*elements: sbml.Element) -> dsi.Model:
        return dsi.Model.from_sbml(sbml.write(tmp_path / "m.xml", tag("model", sbml.lists(*elements))))

    return load


def check(model: dsi.Model, params: dict[str, float] | None = None, **expected: object) -> None:
    path = model.solve(at=T, params=params, rtol=1e-10)
    for name, values in expected.items():
        assert_allclose(path[name], values, rtol=1e-8, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("level", [(3, 2), (3, 1), (2, 4)])
def test_the_example_at_each_level_and_as_a_model_file(
    root: Path, tmp_path: Path, level: tuple[int, int]
) -> None:
    document = libsbml.readSBMLFromFile(str(root / "examples/models/enzyme.xml"))
    assert document.setLevelAndVersion(*level, False)
    libsbml.writeSBMLToFile(document, str(tmp_path / "m.xml"))
    model = dsi.Model.from_sbml(tmp_path / "m.xml", params={"Vmax": 2}, observe="conversion")
    path = model.solve(17, rtol=1e-10)
    period = (9 + 3 * math.log(10)) / 2
    assert_allclose([fired.time for fired in path.events], [period, 2 * period], rtol=1e-8)
    assert path["conversion"][0] == pytest.approx(2 * 2 * 10 / 13)
    model.save(tmp_path / "m.toml")
    assert dsi.Model.from_file(tmp_path / "m.toml").solve(17, rtol=1e-10) == path


def test_a_delay_reads_the_initial_assignment_before_the_start(load: Load) -> None:
    x = parameter("x"), initial("x", "3*time"), rule("rate", "x", "1")
    check(load(*x, parameter("y"), rule("assignment", "y", "delay(x, 1)")), y=[-3, -1.5, 1])
    check(load(*x[:2], parameter("y"), rule("assignment", "y", "delay(x, 1)")), y=[-3, -1.5, 0])
    check(load(*DECAY, parameter("y"), rule("assignment", "y", "delay(rateOf(A), 1)")), y=[0, 0, -3 / math.e])


@pytest.mark.parametrize(
    ("early", "persists", "end"), [(True, True, 0.25), (False, True, 1.25), (True, False, 0)]
)
def test_an_event_with_a_delay(load: Load, early: bool, persists: bool, end: float) -> None:
    late = tag("delay", sbml.math("1"))
    own = event("time >= 0.25 && time < 1", late, early=early, persists=persists, y="time")
    check(load(parameter("y", 0), own), y=[0, 0, end])


def test_priorities_order_the_events_of_the_start(load: Load) -> None:
    def ranked(priority: str, value: str) -> sbml.Element:
        return event("true", tag("priority", sbml.math(priority)), start=False, early=False, y=value)

    # The priorities are evaluated anew after each action.
    check(load(parameter("y", 1), ranked("2", "10*y"), ranked("y", "y + 3"), ranked("5", "2*y + 1")), y=60)


def test_transport_between_compartments(load: Load) -> None:
    model = load(
        *(compartment("C", 2), compartment("D", 5), parameter("k", 99, True), parameter("f", 10, True)),
        species("A", initialAmount=6),
        species("B", compartment="D", initialConcentration=1),
        species("N", initialConcentration=1, hasOnlySubstanceUnits=True, conversionFactor="f"),
        species("E", initialConcentration=4, boundaryCondition=True),
        reaction("R", {"A": -1, "E": -1, "B": 3, "N": 1}, "k*A*E", k=0.25),
    )
    moved = 6 * (1 - np.exp(-T / 2))
    check(model, A=3 - moved / 2, B=1 + 3 * moved / 5, N=2 + 10 * moved, E=4)
    check(model, {"R_k": 0.5, "C": 4}, A=1.5 * np.exp(-T / 2))


@pytest.mark.parametrize(
    "growth", [rule("rate", "C", "2"), rule("assignment", "C", "2 + 2*time")], ids=["rate", "assignment"]
)
def test_a_growing_compartment_dilutes(load: Load, growth: sbml.Element) -> None:
    model = load(
        *(compartment("C", 2, False), growth, species("A", initialConcentration=3)),
        *(species("B", initialConcentration=1), rule("rate", "B", "1")),
    )
    check(model, C=2 + 2 * T, A=3 / (1 + T), A_amount=6, B=1 + T)


def test_the_rate_of_a_concentration(load: Load) -> None:
    model = load(
        *(compartment("C", 2, False), rule("rate", "C", "2"), species("A", initialConcentration=3)),
        *(parameter("r"), rule("assignment", "r", "rateOf(A)")),
    )
    check(model, r=-3 / (1 + T) ** 2)


def test_an_event_that_resizes_a_compartment_keeps_the_amounts(load: Load) -> None:
    model = load(
        *(compartment("C", 2, False), species("A", initialAmount=6), species("B", initialAmount=0)),
        *(rule("rate", "B", "1"), event("time > 1", C="4"), event("time > 1.5", A="A + 1")),
    )
    check(model, A=[3, 3, 2.5], B=[0, 0.5, 1.5])


def test_initial_assignments_follow_the_parameters(load: Load) -> None:
    model = load(
        *(function("twice", "lambda(k, 2*k)"), parameter("k", 1, True), parameter("rate", None, True)),
        *(parameter("x", 99), parameter("y"), initial("x", "twice(k + 1)"), initial("rate", "y")),
        *(rule("assignment", "y", "x + 1 + time"), rule("rate", "x", "rate")),
    )
    check(model, x=4 + 5 * T)
    check(model, {"k": 2}, x=6 + 7 * T)


@pytest.mark.filterwarnings("ignore:.*to be consistent")
def test_an_algebraic_rule(load: Load) -> None:
    model = load(*DECAY, species("B", initialAmount=1), rule("algebraic", None, "A + B - 5"))
    check(model, A=3 * np.exp(-T), B=5 - 3 * np.exp(-T))


def test_ids_that_a_model_would_misread(load: Load) -> None:
    ids = ["t", "x", "xdot", "y_dot", "exp", "t_", "stop", "mdot"]
    model = load(
        *(parameter(sid, i) for i, sid in enumerate(ids)),
        *(rule("rate", sid, "exp(0)*time") for sid in ids),
        event("time > 1", stop="t + xdot"),
    )
    assert model.states == ["t__", "x", "xdot_", "y_dot_", "exp", "t_", "stop_", "mdot"]
    check(model, t__=T**2 / 2, xdot_=2 + T**2 / 2, exp=4 + T**2 / 2, stop_=[6, 6.125, 4.5])


FORMULAS = {
    "-x^2 - (x - 1) + 2^-x + (-x)^2/(2*x)/3": lambda x: -(x**2) - (x - 1) + 2**-x + x / 6,
    "2^x^0.5 + (2^x)^0.5": lambda x: 2 ** (x**0.5) + (2**x) ** 0.5,
    "log(x) + ln(x) + log(2, x)": lambda x: math.log10(x) + math.log(x) + math.log2(x),
    "sqrt(x) + root(3, -x) + root(x, 5)": lambda x: x**0.5 - x ** (1 / 3) + 5 ** (1 / x),
    "1/sec(x) + cot(x) + arccot(x)": lambda x: math.cos(x) + 1 / math.tan(x) + math.atan(1 / x),
    "csch(x) + arccoth(x)": lambda x: 1 / math.sinh(x) + math.atanh(1 / x),
    "quotient(-5*x, 3) + rem(-5*x, 3)": lambda x: math.trunc(-5 * x / 3) + math.fmod(-5 * x, 3),
    "max(1, x, 2) + min(x, 3) + ceil(x)": lambda x: max(x, 2) + min(x, 3) + math.ceil(x),
    "factorial(4)*pi + exponentiale*1.1e-3": lambda x: 24 * math.pi + math.e * 1.1e-3,
    "piecewise(1, x < 1.5, 2, x < 3, 3)": lambda x: 1 if x < 1.5 else 2 if x < 3 else 3,
    "piecewise(1, time < 1, 2, time >= 1)": lambda x: 1 if x < 2.25 else 2,
    "piecewise(1, piecewise(true, x < 2, false), 0)": lambda x: x < 2,
    "xor(x > 1, x > 1.5, x > 3) + 2*!(x > 2 && x < 4)": lambda x: (x < 1.5 or x > 3) + 2 * (x < 2),
    "(floor(x) == 1) + 2*(floor(x) != 3) + implies(x > 2, false)": lambda x: 4 * (x < 2),
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula(load: Load, formula: str) -> None:
    model = load(
        parameter("x", 1.25), parameter("y"), rule("rate", "x", "1"), rule("assignment", "y", formula)
    )
    check(model, y=[FORMULAS[formula](x) for x in 1.25 + T])


def test_a_gap_between_pieces_is_an_error(load: Load) -> None:
    with pytest.raises(dsi.SolverError) as caught:
        load(parameter("x", 0), rule("rate", "x", "piecewise(1, time < 1)")).solve(2)
    assert caught.value.time == pytest.approx(1)


@pytest.mark.parametrize(
    ("events", "x", "y"),
    [
        ([event("time > 1", x="y"), event("time > 1", y="x")], [1, 1, 2], [2, 2, 1]),
        ([event("time > 1", x="y"), event("time > 1", early=False, y="x")], [1, 1, 2], 2),
        ([event("time > 1", x="5"), event("time > 1 && x < 2", persists=False, y="7")], [1, 1, 5], 2),
        ([event("x > 4", y="x"), event("time >= 0.5", x="5")], [1, 5, 5], [2, 5, 5]),
        ([event("x > 0", start=False, x="y"), event("true", start=False, y="x")], 2, 1),
        ([event("x > 4", y="x"), event("time >= 0", start=False, x="5")], 5, 5),
        ([event("time >= 0", x="5"), event("time > 1", start=False, y="3")], 1, [2, 2, 3]),
    ],
    ids=["swap", "late values", "cancelled", "cascade", "swap at start", "cascade at start", "not at start"],
)
def test_events(load: Load, events: list[sbml.Element], x: object, y: object) -> None:
    check(load(parameter("x", 1), parameter("y", 2), *events), x=x, y=y)


@pytest.mark.parametrize("condition", ["x >= 0.25", "x > 0.25"])
def test_an_event_fires_again_only_after_its_condition_was_false(load: Load, condition: str) -> None:
    ramp = (parameter("x", 0), parameter("v", 1), rule("rate", "x", "v"), event(condition, v="0"))
    check(load(*ramp, event("time > 1", v="1")), x=[0, 0.25, 1.25])
    check(load(*ramp, event("time > 1", v="-1"), event("time > 1.25", v="2")), x=[0, 0.25, 0.25], v=[1, 0, 0])


def test_a_sum_that_would_overflow_the_stack_of_libsbml(load: Load) -> None:
    formula = sbml.math("a + b").replace("<plus/>", "<plus/>" + "<cn>1</cn>" * 200_000)
    with pytest.raises(dsi.InputError, match="operands in a row"):
        load(parameter("y"), ("Rules", tag("assignmentRule", formula, variable="y")))


def test_events_that_never_settle_at_the_start(load: Load) -> None:
    model = load(parameter("x", 1), event("x > 0", start=False, x="-1"), event("x < 0", x="1"))
    with pytest.raises(dsi.InputError, match="not a finite number"):
        model.solve(1)


def test_a_hierarchical_model_in_two_files(tmp_path: Path) -> None:
    sbml.write(tmp_path / "part.xml", tag("model", sbml.lists(*DECAY), id="part"))
    parts = "".join(f'<comp:submodel comp:id="{sid}" comp:modelRef="outer"/>' for sid in ("one", "two"))
    source = '<comp:externalModelDefinition comp:id="outer" comp:source="part.xml" comp:modelRef="part"/>'
    inside = tag("model", tag("comp:listOfSubmodels", parts), id="whole")
    inside += tag("comp:listOfExternalModelDefinitions", source)
    model = dsi.Model.from_sbml(sbml.write(tmp_path / "whole.xml", inside, sbml.COMP))
    check(model, {"two__R_k": 2}, one__A=3 * np.exp(-T), two__A=3 * np.exp(-2 * T))


@pytest.mark.parametrize(
    ("elements", "text"),
    [
        ([parameter("y"), rule("assignment", "y", "factorial(A)")], "`factorial`"),
        ([("Constraints", tag("constraint", sbml.math("A > 0")))], "constraints"),
        ([parameter("y", "INF")], "the value inf of `y`"),
        ([parameter("y"), parameter("z"), rule("algebraic", None, "y + z")], "['y', 'z']"),
        ([parameter("y"), parameter("z"), rule("algebraic", None, "y - A"), initial("z", "y")], "by `y`"),
        ([rule("rate", "A", "1")], "not valid SBML"),
        ([parameter("y"), rule("assignment", "y", "nothing")], "nothing"),
    ],
)
def test_what_is_not_supported_is_named(load: Load, elements: list[sbml.Element], text: str) -> None:
    with pytest.raises(dsi.InputError, match=re.escape(text)):
        load(*DECAY, *elements)


def test_fast_reactions_and_other_packages_are_named(root: Path, tmp_path: Path) -> None:
    document = libsbml.readSBMLFromFile(str(root / "examples/models/enzyme.xml"))
    document.setLevelAndVersion(3, 1, False)
    document.getModel().getReaction(0).setFast(True)
    libsbml.writeSBMLToFile(document, str(tmp_path / "m.xml"))
    with pytest.raises(dsi.InputError, match="the fast reaction `conversion`"):
        dsi.Model.from_sbml(tmp_path / "m.xml")
    qual = 'xmlns:qual="http://www.sbml.org/sbml/level3/version1/qual/version1" qual:required="true"'
    with pytest.raises(dsi.InputError, match="the package `qual`"):
        dsi.Model.from_sbml(sbml.write(tmp_path / "m.xml", tag("model", sbml.lists(*DECAY)), qual))


@pytest.mark.parametrize(
    "text", ["", "a,b\n1,2", "<html/>", "<a>" * 100_000, f"<sbml {sbml.CORE}/>"], ids=len
)
def test_a_file_that_is_no_model(tmp_path: Path, text: str) -> None:
    (tmp_path / "m.xml").write_text(text)
    with pytest.raises(dsi.InputError, match=r"m\.xml: "):
        dsi.Model.from_sbml(tmp_path / "m.xml")

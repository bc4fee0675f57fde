"""SBML files as they are stored and written by other programs, and equality in them."""

import gzip
import math
from pathlib import Path

import pytest
import sbml_text as sbml
from sbml_text import event, parameter, rule, tag

import dsi


def load(folder: Path, *elements: sbml.Element) -> dsi.Model:
    return dsi.Model.from_sbml(sbml.write(folder / "m.xml", tag("model", sbml.lists(*elements))))


def decay(rate: float) -> str:
    return tag("model", sbml.lists(parameter("x", 1), rule("rate", "x", f"-{rate}*x")), id="part")


def including(source: str) -> str:
    part = tag("comp:listOfSubmodels", '<comp:submodel comp:id="a" comp:modelRef="outer"/>')
    link = f'<comp:externalModelDefinition comp:id="outer" comp:source="{source}" comp:modelRef="part"/>'
    return tag("model", part, id="part") + tag("comp:listOfExternalModelDefinitions", link)


@pytest.mark.parametrize("value", [0, 2.5])
@pytest.mark.parametrize("rate", ["piecewise(0, x == {}, 1)", "piecewise(1, x != {}, 0)"])
def test_equality_holds_for_a_state_that_rests_on_the_value(tmp_path: Path, rate: str, value: float) -> None:
    model = load(tmp_path, parameter("x", value), rule("rate", "x", rate.format(value)))
    assert model.solve(2)["x"][-1] == value
    assert model.solve(2, {"x": value + 1})["x"][-1] == pytest.approx(value + 3)


def test_equality_follows_a_mode_that_events_set(tmp_path: Path) -> None:
    modes = [parameter("mode", 0), event("time >= 1", mode="1"), event("time >= 3", mode="2")]
    model = load(tmp_path, *modes, parameter("y", 0), rule("rate", "y", "piecewise(1, mode == 1, 0)"))
    assert model.solve(5)["y"][-1] == pytest.approx(2)


def test_an_external_model_is_beside_the_file_that_names_it(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    (parts := tmp_path / "models/my parts").mkdir(parents=True)
    sbml.write(tmp_path / "models/whole.xml", including("my%20parts/middle.xml"), sbml.COMP)
    sbml.write(parts / "middle.xml", including("leaf.xml"), sbml.COMP)
    for folder, rate in ((parts, 1), (tmp_path / "models", 2), (tmp_path, 3)):
        sbml.write(folder / "leaf.xml", decay(rate))
    monkeypatch.chdir(tmp_path)
    assert dsi.Model.from_sbml("models/whole.xml").solve(1)["a__a__x"][-1] == pytest.approx(
        math.exp(-1), 1e-5
    )
    (parts / "leaf.xml").unlink()
    with pytest.raises(dsi.InputError, match=r"`leaf\.xml` is no file beside middle\.xml"):
        dsi.Model.from_sbml("models/whole.xml")


def test_a_gzipped_file(tmp_path: Path) -> None:
    packed = gzip.compress(sbml.write(tmp_path / "m.xml", decay(1)).read_bytes())
    (file := tmp_path / "m.xml.gz").write_bytes(packed)
    assert dsi.Model.from_sbml(file).solve(1)["x"][-1] == pytest.approx(math.exp(-1), 1e-5)
    file.write_bytes(packed[:-20])
    with pytest.raises(dsi.InputError, match="cannot be unpacked"):
        dsi.Model.from_sbml(file)


@pytest.mark.parametrize("value", [None, "NaN"])
def test_a_parameter_without_a_value_matters_only_if_it_is_used(tmp_path: Path, value: str | None) -> None:
    elements = [parameter("x", 1), parameter("p", value, constant=True)]
    assert load(tmp_path, *elements, rule("rate", "x", "2")).solve(1)["x"][-1] == pytest.approx(3)
    with pytest.raises(dsi.InputError, match="`p` has no value"):
        load(tmp_path, *elements, rule("rate", "x", "p")).solve(1)

"""Reads an SBML file, and refuses one that is not valid or that dsi cannot follow."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from dsi._errors import InputError
from dsi._sbml.files import gather

# libsbml walks its trees by recursion, with no limit but the stack. It nests a sum as deep as it is long.
_DEEPEST, _TALLEST = 1000, 10_000
_WITHOUT_EFFECT = ("comp", "groups", "layout", "render", "l3v2extendedmath")


def read_document(path: str) -> Any:
    """The document, with a hierarchical model flattened."""
    with tempfile.TemporaryDirectory() as folder:
        return _flattened(gather(path, Path(folder), _check_xml))


def _flattened(path: str) -> Any:
    document = libsbml.readSBMLFromFile(path)
    _refuse_errors(document)
    if document.getModel() is None:
        raise InputError("the file holds no model")
    _refuse(_packages(document))
    # Units, annotations and style do not change a solution.
    for category in ("UNITS_CONSISTENCY", "SBO_CONSISTENCY", "MODELING_PRACTICE"):
        document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{category}"), False)
    document.checkConsistency()
    _refuse_errors(document)
    if document.isPackageEnabled("comp"):
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
            _refuse_errors(document)
            raise InputError("libsbml cannot flatten this hierarchical model")
    _refuse([*_packages(document), *_features(document.getModel())])
    return document


def _check_xml(text: bytes) -> None:
    # For each element that is open, the heights of its children.
    heights: list[list[int]] = [[]]

    def start(*_: object) -> None:
        heights.append([])
        if len(heights) > _DEEPEST:
            raise InputError(f"its elements are nested more than {_DEEPEST} deep")

    def end(name: str) -> None:
        children = heights.pop()
        heights[-1].append(max(children, default=0) + (len(children) if name.endswith("apply") else 0))
        if heights[-1][-1] > _TALLEST:
            raise InputError(f"a formula has more than {_TALLEST} operands in a row")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        parser.Parse(text, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"the file cannot be read as XML: {error}") from None


def _refuse_errors(document: Any) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        if error.isError() or error.isFatal():
            message = " ".join(error.getMessage().split())
            raise InputError(f"line {error.getLine()} is not valid SBML: {message}")


def _refuse(found: Iterator[str] | list[str]) -> None:
    features = list(dict.fromkeys(found))
    if features:
        more = f", and {len(features) - 5} more" if len(features) > 5 else ""
        raise InputError(f"dsi does not support {', '.join(features[:5])}{more}")


def _packages(document: Any) -> Iterator[str]:
    known = (document.getPlugin(i).getPackageName() for i in range(document.getNumPlugins()))
    unknown = (document.getUnknownPackagePrefix(i) for i in range(document.getNumUnknownPackages()))
    return (f"the package `{name}`" for name in (*known, *unknown) if name not in _WITHOUT_EFFECT)


def _features(model: Any) -> Iterator[str]:
    if model.getNumConstraints():
        yield "constraints"
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield f"the fast reaction `{reaction.getId()}`"
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            yield f"the reaction `{reaction.getId()}` without a kinetic law"

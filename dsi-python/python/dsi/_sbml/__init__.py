"""Turns an SBML file into the keys of a model.

`document` reads, checks and flattens the file, and `mathml` writes its formulas as text. `reactions`
makes a `System` of equations of it, to which `events` adds its own. `start` then writes the start values
as formulas of the parameters. Sections are those of the SBML Level 3 Version 2 Core specification.
"""

import os

from dsi._errors import InputError

try:
    import libsbml  # noqa: F401
except ImportError as error:
    raise ImportError("reading SBML needs python-libsbml: pip install python-libsbml") from error

from dsi._sbml.document import read_document
from dsi._sbml.events import event_texts, need_agenda, read_events
from dsi._sbml.reactions import Converter
from dsi._sbml.start import histories, start_values


def read(path: str | os.PathLike[str]) -> tuple[list[tuple[str, str]], dict[str, str], dict[str, str]]:
    """The keys, the parameters and the start values."""
    try:
        document = read_document(os.fsdecode(path))
        converter = Converter(document.getModel())
        events = read_events(converter)
        system = converter.finish()
        texts = event_texts(system, events)
        params, init = start_values(system, [] if need_agenda(system, events) else events)
        before = histories(system)
    except RecursionError:
        raise InputError(f"{os.fsdecode(path)}: its formulas are nested too deeply") from None
    except InputError as error:
        raise InputError(f"{os.fsdecode(path)}: {error}") from None
    keys = [*system.keys(), *(("event", text) for text in texts), *(("history", text) for text in before)]
    return keys, params, init

"""The options of `Model.emit`, and the files that it writes."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypedDict

from dsi import _arguments, _native
from dsi._errors import InputError
from dsi._model_file import replace
from dsi._values import Value


class Emitting(TypedDict, total=False):
    """The options of `emit`, named as the flags of `dsi emit`."""

    params: Any
    init: Any
    tables: Any
    method: str | None
    float: str | None
    jacobian: bool
    max_iterations: int | None
    output: str | os.PathLike[str] | None
    header: str | os.PathLike[str] | None
    step: Value | None
    inputs: str | Iterable[str] | None
    span: Any


def emit(
    model: _native.Model, request: _arguments.Request, lang: str, name: str, options: Emitting
) -> str | bytes:
    """The source or the archive, which is also written to the files that `options` names."""
    request |= _arguments.one_case(options.get("span"), options.get("params"))
    if (init := options.get("init")) is not None:
        request["init"] = _arguments.single_values(_arguments.start_values(init, model.names()[0]))
    paths = [options.get("output"), options.get("header")]
    output, header = (None if path is None else Path(path) for path in paths)
    if output and header and output.resolve() == header.resolve():
        raise InputError("`header` and `output` name the same file")
    inputs = options.get("inputs")
    own: dict[str, object] = {
        "lang": lang,
        "name": name,
        "header": header is not None,
        "inputs": [] if inputs is None else _arguments.names("inputs", inputs),
    }
    own |= {key: options.get(key) for key in ("float", "jacobian", "max_iterations")}
    file, declarations, note = model.emit(request, own)
    if note:
        warnings.warn(note, stacklevel=3)
    if output:
        replace(output, file)
    if header and declarations:
        replace(header, declarations.encode())
    return file if lang.lower() == "fmu" else file.decode()

"""Copies an SBML file and those that it names into one folder, where libsbml cannot mistake them.

libsbml would look for an external model in the working directory first, and knows gzip only by a name.
"""

import gzip
import html
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote

from dsi._errors import InputError

# The largest published models have about 100 MB, and a small archive can hold far more.
_LARGEST = 1 << 30
_SOURCE = re.compile(rb"""(<[\w:.-]*externalModelDefinition\s[^>]*?\bsource\s*=\s*)(["'])(.*?)\2""", re.S)


def gather(path: str, folder: Path, check: Callable[[bytes], None]) -> str:
    """Shows `check` the text of each file, and returns the path of the first copy."""
    files = [Path(path)]

    def copy_of(file: Path) -> str:
        known = [os.path.realpath(own) for own in files]
        if os.path.realpath(file) not in known:
            known.append(os.path.realpath(file))
            files.append(file)
        return str(folder / f"{known.index(os.path.realpath(file))}.xml")

    def redirected(match: re.Match[bytes]) -> bytes:
        source = re.sub(r"^file:(//)?", "", html.unescape(os.fsdecode(match[3])))
        beside = [file.parent / name for name in (source, unquote(source))]
        found = next(filter(os.path.isfile, beside), None)
        if found is None:
            raise InputError(f"the external model `{source}` is no file beside {file.name}")
        return match[1] + match[2] + os.fsencode(html.escape(copy_of(found))) + match[2]

    for file in files:
        check(text := _unpacked(file))
        text = re.sub(rb"<!--.*?-->", lambda comment: b"\n" * comment[0].count(b"\n"), text, flags=re.S)
        Path(copy_of(file)).write_bytes(_SOURCE.sub(redirected, text))
    return copy_of(files[0])


def _unpacked(file: Path) -> bytes:
    with file.open("rb") as stream:
        try:
            is_packed = stream.peek(2).startswith(b"\x1f\x8b")
            text = (gzip.GzipFile(fileobj=stream) if is_packed else stream).read(_LARGEST + 1)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{file.name} cannot be unpacked: {error}") from None
    if len(text) > _LARGEST:
        raise InputError(f"{file.name} has more than the limit of 1 GiB")
    return text

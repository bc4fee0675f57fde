"""Writes a model as a TOML file, with a CSV file for each of its tables."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from dsi._native import Table
from dsi._tables import Rows

Texts = list[tuple[str, str]]


def save(path: Path, contents: tuple[Texts, Texts, Texts], tables: Mapping[str, Rows]) -> None:
    """Writes the tables first, so that the model file never names one that is missing."""
    keys, params, init = contents
    files = {name: f"{path.stem}.{name}.csv" for name in tables}
    for name, table in tables.items():
        _replace(path.with_name(files[name]), _csv(name, table))
    lines = []
    for key in dict.fromkeys(key for key, _ in keys):
        texts = [_quoted(text) for other, text in keys if other == key]
        listed = "".join(f"    {text},\n" for text in texts)
        lines.append(f"{key} = {texts[0]}" if len(texts) == 1 else f"{key} = [\n{listed}]")
    for heading, entries in [("params", params), ("init", init), ("tables", list(files.items()))]:
        if entries:
            lines += ["", f"[{heading}]", *(f"{_key(name)} = {_value(text)}" for name, text in entries)]
    _replace(path, lines)


def _csv(name: str, table: Rows) -> Iterator[str]:
    if isinstance(table, Table):
        columns = table.__getnewargs__()[1]
    else:
        columns = [(f"{name}_argument", table[0]), (name, table[1])]
    yield ",".join(_cell(title) for title, _ in columns)
    texts = [map(_cell, own) if isinstance(own, list) else map(repr, own.tolist()) for _, own in columns]
    yield from map(",".join, zip(*texts, strict=True))


def _cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    text = f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text


def _quoted(text: str) -> str:
    escaped = re.sub(r'["\\\x00-\x1f\x7f]', lambda match: f"\\u{ord(match[0]):04x}", text)
    return f'"{escaped}"'


def _key(name: str) -> str:
    return name if re.fullmatch(r"\w+", name, re.ASCII) else _quoted(name)


def _value(text: str) -> str:
    is_number = re.fullmatch(r"-?(0|[1-9]\d{0,17})(\.\d+)?(e[-+]?\d+)?", text, re.ASCII)
    return text if is_number else _quoted(text)


def _replace(path: Path, lines: Iterable[str]) -> None:
    replace(path, "".join(f"{line}{os.linesep}" for line in lines).encode())


def replace(path: Path, contents: bytes) -> None:
    """An old file stays until the new one is complete."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("xb") as file:
            file.write(contents)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)

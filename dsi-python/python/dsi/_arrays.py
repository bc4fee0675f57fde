"""A model's arrays as NumPy arrays. The model itself knows only their elements, such as `C[1,2]`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dsi._errors import InputError
from dsi._values import Array, value_or_array

Offsets = tuple[int, ...]


def elements(name: str, names: Iterable[str]) -> tuple[Offsets, dict[str, Offsets]]:
    """The shape of the array `name`, and the place of each element in it, from the least index on."""
    pattern = re.compile(re.escape(name) + r"\[([-\d,]+)\]")
    found = {match[0]: match[1].split(",") for own in names if (match := pattern.fullmatch(own))}
    if not found:
        return (), {}
    indices = np.array(list(found.values()), dtype=int)
    offsets = indices - indices.min(axis=0)
    shape = tuple((offsets.max(axis=0) + 1).tolist())
    return shape, dict(zip(found, map(tuple, offsets.tolist()), strict=True))


def _at(place: Offsets) -> Any:
    """The index of one element in the last axes."""
    return (..., *place)


def joined(name: str, columns: Mapping[str, Array]) -> Array | None:
    """The columns of an array's elements, with its indices as the last axes, and NaN in any gaps."""
    shape, places = elements(name, columns)
    if not places:
        return None
    whole = np.full((*columns[next(iter(places))].shape, *shape), np.nan)
    for element, place in places.items():
        whole[_at(place)] = columns[element]
    return whole


def value_or_list(name: str, given: Any) -> float | str:
    """A formula or a finite number, or an array as a list in digits that read back exactly."""
    found = value_or_array(name, given)
    if not isinstance(found, np.ndarray):
        return found
    if not np.isfinite(found).all():
        raise InputError(f"`{name}` must hold finite numbers")
    return str(found.tolist())


def by_element(given: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """The values of a sweep. Those of an array have its indices as the last axes, after the cases'."""
    values, arrays = {}, [name for name in names if "[" in name]
    for name, item in given.items():
        shape, places = elements(name, arrays)
        found = value_or_array(name, item) if places else None
        if not isinstance(found, np.ndarray):
            values[name] = item
        elif found.shape[-len(shape) :] == shape:
            values |= {element: found[_at(place)] for element, place in places.items()}
        else:
            raise InputError(
                f"the shape of `{name}` must end in {shape}, that of its elements: not {found.shape}"
            )
    return values

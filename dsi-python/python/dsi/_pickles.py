"""The versions of what models and results store in a pickle.

A change to what a class stores raises the version by one more entry of `_UPGRADES`, which turns the state
of the version before into the new one. Old pickles also name `_native.Model`, `_tables.Dialect` and the
named tuples of results, so those stay where they are and gain only arguments that have defaults.
"""

import pickle
from collections.abc import Callable
from typing import Any

State = dict[str, Any]

_KEY = "dsi pickle version"


def _to_plain_values(state: State) -> State:
    """Version 0 was each object's `__dict__`, which for a model held compiled objects."""
    if "_native" in state:
        del state["_states"], state["_by_method"]
        state["_native"], state["_dialect"] = state["_native"].contents(), state["_dialect"]._asdict()
    return state


_UPGRADES: list[Callable[[State], State]] = [_to_plain_values]


class Versioned:
    """An object whose pickle tells its version, so that later releases can read it."""

    def _stored(self) -> State:
        """What to keep. It includes the attributes that a user or a subclass has added."""
        return dict(self.__dict__)

    def _restore(self, state: State) -> None:
        """The reverse of `_stored`."""
        self.__dict__.update(state)

    def __getstate__(self) -> State:
        return self._stored() | {_KEY: len(_UPGRADES)}

    def __setstate__(self, state: State) -> None:
        state = dict(state)
        version = state.pop(_KEY, 0)
        if version > len(_UPGRADES):
            raise pickle.UnpicklingError(f"this {type(self).__name__} was pickled by a later release of dsi")
        for upgrade in _UPGRADES[version:]:
            state = upgrade(state)
        self._restore(state)

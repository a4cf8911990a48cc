"""What all results share: parts by name, a short text, plain data, data frames and pickling."""

import io
import pickle
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from typing import Any, ClassVar

import sympy as sp

from epilib.spelling import spelled
from epilib.typeset import Table, as_data, data_frame

_LINES, _CHARACTERS = 36, 2400  # in a screenful


class Named(dict):
    """A dictionary in which a symbol and its name are the same key.

    >>> Named({sp.Symbol("beta"): 3})["β"]
    3
    """

    def _alias(self, key: Any) -> Any:
        """The symbol of a name, or the name of a symbol."""
        if isinstance(key, str):
            return sp.Symbol(spelled(key))
        return key.name if type(key) is sp.Symbol else key

    def __missing__(self, key: Any) -> Any:
        if key not in self:
            raise KeyError(key)
        return self[self._alias(key)]

    def __contains__(self, key: Any) -> bool:
        return dict.__contains__(self, key) or dict.__contains__(self, self._alias(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is `get`)


def _named(value: Any) -> Any:
    kind = type(value) if isinstance(value, Named) else Named
    return kind({key: _named(item) for key, item in value.items()}) if isinstance(value, Mapping) else value


def _pickled(result: "Result") -> bytes:
    """Plain pickle can only name a function, and would load 0 >= 0 as True."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, Result):  # without what it has cached
                state = {field.name: getattr(value, field.name) for field in fields(value)}
                return object.__new__, (type(value),), state
            if isinstance(value, sp.Rel):
                return partial(value.func, evaluate=False), value.args
            return super().reducer_override(value)

    Pickler(file := io.BytesIO()).dump(result)
    return file.getvalue()


class Result:
    """A frozen dataclass that shows itself as its `_table`. `_derived` names the properties in `to_dict`."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _derived: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        vars(self).update({name: _named(value) for name, value in vars(self).items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (_pickled(self),)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON. Formulas and exact values are text, complex numbers pairs."""
        names = [field.name for field in fields(self) if field.name != "model" and field.name[0] != "_"]
        return {name: as_data(getattr(self, name)) for name in [*names, *self._derived]}

    def _table(self) -> Table:
        raise NotImplementedError

    def _text(self) -> str:
        return repr(self._table())

    def __repr__(self) -> str:
        return screenful(self._text())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


class Tabular(Result):
    """A result that is a table, with the `_columns` given by name."""

    def _columns(self) -> Mapping[Any, Any] | Table:
        return self._table()

    def to_frame(self) -> Any:
        """The data as a pandas DataFrame. It needs pandas."""
        columns = self._columns()
        return columns.to_frame() if isinstance(columns, Table) else data_frame(list(columns.items()))


def screenful(text: str) -> str:
    """The text, cut short if it would not fit on a screen."""
    lines = text.splitlines()
    if len(lines) <= _LINES and len(text) <= _CHARACTERS:
        return text
    width = _CHARACTERS // min(len(lines), _LINES // 2)
    cut = [line if len(line) <= width else line[: width - 1] + "…" for line in lines[: _LINES // 2]]
    return "\n".join([*cut, "… cut short: the fields have the whole."])

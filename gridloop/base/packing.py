"""Typed objects that hold arrays, as msgpack with NumPy's .npy inside. Nothing is pickled."""

import io
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
import numpy as np

T = TypeVar("T")
NPY = 1  # the msgpack extension code


def pack(value: object) -> bytes:
    return msgspec.msgpack.encode(value, enc_hook=_plain)


def unpack(
    data: bytes,
    kind: type[T],
    upgrade: Callable[[dict[str, Any]], None] = lambda stored: None,
    named: Callable[[str], Any] = str,
) -> T:
    """The object that was packed. Raises ValueError where the data is not of that kind.

    `upgrade` may first change the stored map, to bring an earlier format up to date. `named`
    finds an object that was packed by its `name`.
    """
    try:
        stored = msgspec.msgpack.decode(data, type=dict[str, Any], ext_hook=_to_numpy)
        upgrade(stored)
        return msgspec.convert(
            stored, kind, dec_hook=lambda _, v: named(v) if type(v) is str else v
        )
    except msgspec.DecodeError as error:
        raise ValueError(str(error)) from None
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError(f"its content is incomplete: {error}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        return value.name
    buffer = io.BytesIO()
    np.save(buffer, value, allow_pickle=False)
    return msgspec.msgpack.Ext(NPY, buffer.getvalue())


def _to_numpy(code: int, data: memoryview) -> np.ndarray:
    array = np.load(io.BytesIO(data), allow_pickle=False)
    return array.view(np.recarray) if array.dtype.names else array

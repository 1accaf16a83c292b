"""Typed objects that hold arrays, as msgpack with NumPy's .npy inside. Nothing is pickled."""

import io
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
import numpy as np

T = TypeVar("T")
NPY = 1  # the msgpack extension code


def pack(value: object) -> bytes:
    return msgspec.msgpack.encode(value, enc_hook=_from_numpy)


def unpack(
    data: bytes, kind: type[T], upgrade: Callable[[dict[str, Any]], None] = lambda stored: None
) -> T:
    """The object that was packed. Raises ValueError where the data is not of that kind.

    `upgrade` may first change the stored map, to bring an earlier format up to date.
    """
    try:
        stored = msgspec.msgpack.decode(data, type=dict[str, Any], ext_hook=_to_numpy)
        upgrade(stored)
        return msgspec.convert(stored, kind)
    except msgspec.DecodeError as error:
        raise ValueError(str(error)) from None
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError(f"its content is incomplete: {error}") from None


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    buffer = io.BytesIO()
    np.save(buffer, value, allow_pickle=False)
    return msgspec.msgpack.Ext(NPY, buffer.getvalue())


def _to_numpy(code: int, data: memoryview) -> np.ndarray:
    array = np.load(io.BytesIO(data), allow_pickle=False)
    return array.view(np.recarray) if array.dtype.names else array

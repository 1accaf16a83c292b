"""Named tuples of arrays, handed to compiled code as one pointer.

numba passes a tuple by value, with seven words for each of its arrays. For the plant that is
hundreds of words in every call, which are slow to pass and far slower to compile. Compiled code
reads a handle's fields by their names, just as it would the tuple's.
"""

import hashlib
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

WORD = ir.IntType(64)


class HandleType(types.Type):
    """`fields` has each field's type, and the place of its first word."""

    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:12]}")


class Handle:
    """A table of words that describes the tuple `source`, and keeps its arrays alive."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self._numba_type_, words = _described(source)
        self.words = np.array(words, np.uint64)
        self.address = self.words.ctypes.data


class Handles:
    """Makes a handle of each of some tuples, and keeps it for as long as that tuple stays."""

    def __init__(self) -> None:
        self.sources: tuple[Any, ...] = ()
        self.handles: list[Handle] = []

    def __call__(self, sources: tuple[Any, ...]) -> list[Handle]:
        if not (self.sources and all(map(operator.is_, sources, self.sources))):
            kept = {id(handle.source): handle for handle in self.handles}
            self.handles = [kept.get(id(source)) or Handle(source) for source in sources]
            self.sources = sources
        return self.handles


def _described(value: Any) -> tuple[Any, list[int]]:
    """An array is its address and its shape, a number its bits, and a tuple its fields in turn."""
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        return typeof(value), [value.ctypes.data, *value.shape]
    if not isinstance(value, tuple):
        return types.float64, [int(np.float64(value).view(np.uint64))]
    fields, words = {}, list[int]()
    for name, field in value._asdict().items():  # type: ignore[attr-defined]
        kind, more = _described(field)
        fields[name] = kind, len(words)
        words += more
    return HandleType(type(value).__name__, fields), words


@register_model(HandleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: HandleType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = HandleType

    def generic_resolve(self, kind: HandleType, name: str) -> Any:  # type: ignore[override]
        return kind.fields[name][0] if name in kind.fields else None


@unbox(HandleType)  # type: ignore[untyped-decorator]
def _unbox(kind: HandleType, handle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(handle, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, WORD.as_pointer()))


@lower_getattr_generic(HandleType)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: HandleType, words: Any, name: str) -> Any:
    field, first = kind.fields[name]

    def word(k: int) -> Any:
        value = builder.load(builder.gep(words, [WORD(first + k)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so loops keep it
        return value

    if isinstance(field, HandleType):
        return builder.gep(words, [WORD(first)])
    if not isinstance(field, types.Array):
        return builder.bitcast(word(0), ir.DoubleType())
    item = context.get_data_type(field.dtype)
    shape, strides = [word(1 + k) for k in range(field.ndim)], [WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    members = {
        "nitems": builder.mul(shape[0], builder.sdiv(strides[0], strides[-1])),
        "itemsize": strides[-1],
        "data": builder.inttoptr(word(0), item.as_pointer()),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    model, array = context.data_model_manager[field], context.get_constant_null(field)
    for member, value in members.items():
        array = builder.insert_value(array, value, model.get_field_position(member))
    return array

"""Operations that are written in LLVM's own terms, as numba lacks them or compiles them poorly.

Each gives the bits of the Python in its docstring, and checks no bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic

from gridloop.errors import RunError

RAISED = "a model's compiled code has raised an exception, as a complex division by zero does"
WORD, REAL = ir.IntType(64), ir.DoubleType()
PAIR = ir.VectorType(REAL, 2)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """`array` may also be a pointer to an array's data."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, array).data
    return builder.gep(array, [index])


def _row_at(typing: Any, table: Any, index: Any) -> Any:
    """`table[index]` for a pointer to records, and `table[index:]` for one to numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _address(context, builder, table, *arguments)

    result = table.dtype if isinstance(table.dtype, types.Record) else table
    return result(table, types.uint64), generate


def _values_at(typing: Any, array: Any, start: Any, count: Any) -> Any:
    """`tuple(array.flat[start : start + count])`, for a constant count."""
    result = types.UniTuple(array.dtype, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, array, arguments[0], arguments[1])
        places = (builder.gep(first, [ir.IntType(64)(k)]) for k in range(result.count))
        return context.make_tuple(builder, result, [builder.load(place) for place in places])

    return result(array, types.int64, count), generate


def _as_floats(typing: Any, rows: Any) -> Any:
    """`tuple(tuple(map(float, row)) for row in rows)`, for a named tuple of rows of three."""
    for name, row in zip(rows.fields, rows, strict=True):
        if not (isinstance(row, types.BaseTuple) and len(row) == 3):
            raise TypingError(f"the state {name} must be given a Derivative, and is given {row}")
    three = types.UniTuple(types.float64, 3)
    result = types.UniTuple(three, len(rows))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def converted(row: Any, kinds: Any) -> Any:
            items = zip(cgutils.unpack_tuple(builder, row), kinds, strict=True)
            floats = [context.cast(builder, item, kind, types.float64) for item, kind in items]
            return context.make_tuple(builder, three, floats)

        given = cgutils.unpack_tuple(builder, arguments[0])
        return context.make_tuple(builder, result, [*map(converted, given, rows)])

    return result(rows), generate


def _subtract_product(typing: Any, x: Any, target: Any, pairs: Any, at: Any, z: Any) -> Any:
    """`x[target] -= u * z.real + v * z.imag`, with both parts of each complex number at once.

    u and v are the two complex numbers that the four floats of `pairs[at]` make.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def pair_at(kind: Any, array: Any, index: Any) -> Any:
            return builder.bitcast(
                _address(context, builder, kind, array, index), PAIR.as_pointer()
            )

        own_x, own_target, own_pairs, own_at, own_z = arguments
        first, terms = builder.mul(own_at, own_at.type(4)), []
        for part in 0, 1:
            factor, twice = builder.extract_value(own_z, part), PAIR(None)
            for lane in 0, 1:
                twice = builder.insert_element(twice, factor, ir.IntType(32)(lane))
            place = pair_at(pairs, own_pairs, builder.add(first, first.type(2 * part)))
            terms.append(builder.fmul(builder.load(place, align=8), twice))
        place = pair_at(x, own_x, own_target)
        builder.store(
            builder.fsub(builder.load(place, align=8), builder.fadd(*terms)), place, align=8
        )

    return types.void(x, types.int64, pairs, types.int64, z), generate


def _as_integer(typing: Any, x: Any) -> Any:
    """`np.float64(x).view(np.int64)`. Numbers from zero up keep their order.

    A loop that seeks the largest of those vectorises, where one over floats does not.
    """
    return types.int64(types.float64), lambda _, builder, __, given: builder.bitcast(*given, WORD)


def _as_float(typing: Any, bits: Any) -> Any:
    """`np.int64(bits).view(np.float64)`"""
    return types.float64(types.int64), lambda _, builder, __, given: builder.bitcast(*given, REAL)


def _call_at(typing: Any, address: Any, arguments: Any) -> Any:
    """`function_at(address)(*arguments)`, where an array stands for a pointer to its data.

    In numba's convention, a function first takes the places for its result and for an exception.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [cgutils.alloca_once(builder, cgutils.voidptr_t) for _ in range(2)]
        for place, kind in enumerate(arguments):
            value = builder.extract_value(values[1], place)
            if isinstance(kind, types.Array):
                data = context.make_array(kind)(context, builder, value).data
                value = builder.bitcast(data, ir.IntType(8).as_pointer())
            passed.append(value)
        function = ir.FunctionType(ir.IntType(32), [value.type for value in passed])
        status = builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)
        with cgutils.if_unlikely(builder, builder.icmp_signed(">", status, status.type(0))):
            context.call_conv.return_user_exc(builder, RunError, (RAISED,))

    return types.void(address, arguments), generate


row_at: Any = intrinsic(_row_at)
as_floats: Any = intrinsic(_as_floats)
as_integer: Any = intrinsic(_as_integer)
as_float: Any = intrinsic(_as_float)
call_at: Any = intrinsic(_call_at)
values_at: Any = intrinsic(prefer_literal=True)(_values_at)
subtract_product: Any = intrinsic(_subtract_product)

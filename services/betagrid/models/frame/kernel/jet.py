"""Arrays that carry their first and second derivatives along a direction, so that the laws differentiate exactly."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from betagrid.arrays import Array


class Jet(NDArrayOperatorsMixin):
    def __init__(self, value: Any, first: Any = 0.0, second: Any = 0.0) -> None:
        self.value, self.first, self.second = np.broadcast_arrays(value, first, second)

    @property
    def parts(self) -> tuple[Array, Array, Array]:
        return self.value, self.first, self.second

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Jet":
        return Jet(*(part[index] for part in self.parts))

    def __setitem__(self, index: Any, other: Any) -> None:
        for part, values in zip(self.parts, _lifted(other).parts, strict=True):
            part[index] = values

    @classmethod
    def zeros(cls, rows: int, directions: int) -> "Jet":
        return cls(*np.zeros((3, rows, directions)))

    def reshape(self, *shape: int) -> "Jet":
        return Jet(*(part.reshape(shape) for part in self.parts))

    def max(self, axis: int) -> "Jet":
        largest = np.argmax(self.value, axis=axis, keepdims=True)
        return Jet(*(np.take_along_axis(part, largest, axis).squeeze(axis) for part in self.parts))

    def _through(self, value: Array, slope: Array, curvature: Any) -> "Jet":
        return Jet(value, slope * self.first, slope * self.second + curvature * self.first**2)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        a, b = _lifted(operands[0]), _lifted(operands[-1])
        if method != "__call__" or options:
            return NotImplemented
        if ufunc in (np.add, np.subtract):
            return Jet(*map(ufunc, a.parts, b.parts))
        if ufunc is np.multiply:
            second = a.second * b.value + 2 * a.first * b.first + a.value * b.second
            return Jet(a.value * b.value, a.first * b.value + a.value * b.first, second)
        if ufunc is np.divide:
            return a * b._through(1 / b.value, -1 / b.value**2, 2 / b.value**3)
        if ufunc is np.sqrt:
            root = np.sqrt(a.value)
            return a._through(root, 0.5 / root, -0.25 / root**3)
        if ufunc is np.negative:
            return a * -1.0
        if ufunc is np.absolute:
            return a * np.sign(a.value)
        if ufunc in (np.less, np.less_equal, np.greater, np.greater_equal):
            return ufunc(a.value, b.value)
        return NotImplemented

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where:
            condition, a, b = arguments
            return Jet(*(np.where(condition, *pair) for pair in zip(_lifted(a).parts, _lifted(b).parts, strict=True)))
        if function is np.concatenate:
            return Jet(*map(np.concatenate, zip(*(jet.parts for jet in arguments[0]), strict=True)))
        return NotImplemented


def _lifted(operand: Any) -> Jet:
    return operand if isinstance(operand, Jet) else Jet(operand)

"""An entry of e^(Ax) as a sum of exponentials, so that its integrals are ordinary ones."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

from mpmath import mp

Entries = tuple[tuple[int, int, Any], ...]


class Spectrum(NamedTuple):
    """The eigenvalues of A, with its eigenvectors as the columns of `right` and rows of `left`."""

    rates: list[Any]
    right: Any
    left: Any
    prec: int  # the bits that a sum over the modes needs, since close modes cancel

    def modes(self, row: int, column: int) -> list[tuple[Any, Any]]:
        """The entry is the sum of weight*e^(rate*x) over these (weight, rate)."""
        pairs = ((self.right[row, k] * self.left[k, column], x) for k, x in enumerate(self.rates))
        return [(weight, rate) for weight, rate in pairs if abs(weight) > mp.ldexp(1, -self.prec)]


@lru_cache(maxsize=32)
def spectrum(entries: Entries, prec: int) -> Spectrum:
    """The eigendecomposition of the matrix with these (row, column, value), to `prec` bits.

    Each entry of the diagonal is lowered by a different few last bits, so that no two eigenvalues
    are equal and the decomposition exists.
    """
    size = 1 + max(max(i, j) for i, j, _ in entries)
    scale = max(abs(value) for _, _, value in entries)
    for times in range(2, size + 3):
        with mp.workprec(times * prec):
            matrix = mp.diag([-mp.ldexp(scale * mp.log(k + 2), -prec) for k in range(size)])
            for i, j, value in entries:
                matrix[i, j] += value
            rates, right = mp.eig(matrix)
            try:
                left = mp.inverse(right)
            except ZeroDivisionError:
                continue
            lost = max(0, mp.mag(mp.mnorm(left) * mp.mnorm(right)))
            if lost <= (times - 1) * prec:
                real = [x.real if abs(x.imag) < mp.ldexp(scale, -prec - lost) else x for x in rates]
                return Spectrum(real, right, left, prec + 32 * (lost // 32))
    raise ZeroDivisionError

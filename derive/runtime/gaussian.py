"""The moments of a normal tail, which make up the transform of Rayleigh's law."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from derive.runtime.accuracy import warn_inexact, with_step
from derive.runtime.process import Number


def gaussian_ratios(z: Number, order: int) -> Iterator[Number]:
    """I_0, I_1/I_0, I_2/I_1, ... for I_m = integral of u^m/m! exp(-u^2/2 - z u) over u > 0.

    They obey m I_m = I_(m-2) - z I_(m-1), which is stable upwards for small z, and downwards
    for large z. The first `order` ratios keep their accuracy.
    """
    from scipy.special import erfcx

    ratio = math.sqrt(math.pi / 2) * erfcx(z.real / math.sqrt(2))
    large = z.real > 4 / math.sqrt(order + 1)
    if np.iscomplexobj(z):
        step = abs(z.imag) < 1e-20
        whole = math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2))
        ratio = np.where(step, with_step(ratio, z, z.real * ratio - 1), whole)
        large |= (abs(z) > 9 + 2 * math.sqrt(order)) & (abs(z.imag) > 2 * abs(z.real))
        if (~large & (abs(ratio) < 1) & (abs(z) ** (2 * order) > 1e6 * math.gamma(order))).any():
            warn_inexact("a Rayleigh transform cancels at this complex argument")
    mixed, far, known = large.any(), np.where(large, z, 1e3)[()], []
    for m in count():
        if mixed and m == len(known):
            wanted = 2 * m + order + 10
            depth = int((math.sqrt(wanted) + 11 / abs(far).min()) ** 2) + 4
            root = np.sqrt(1 + (4 * depth + 2) / far**2)
            tail, known = 2 / (far * (1 + root)), []
            for j in range(depth, 0, -1):
                tail = 1 / (far + j * tail)
                if j <= wanted:
                    known.insert(0, tail)
        yield np.where(large, known[m], ratio)[()] if mixed else ratio
        ratio = (1 / ratio - z) / (m + 1)

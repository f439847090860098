import numpy as np
import pytest

from derive.runtime.gradient import complex_step


def test_the_step_suits_arguments_of_any_size():
    x = np.array([1e-120, 1.0, 1e120])
    by_x, by_y = complex_step(lambda x, unused, y: y * np.log(x), [x, None, 3.0], [0, 2])
    assert by_x == pytest.approx(3 / x, rel=1e-14, abs=0)
    assert by_y == pytest.approx(np.log(x), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("function", "slope"),
    [
        (lambda x: 2 / (2 + x), -0.5),
        (lambda x: x**3, 0),
        (np.sqrt, np.inf),
        (lambda x: 1 / x**2 if x else np.inf, -np.inf),
        (lambda x: np.inf, 0),
        (lambda x: 0.0 if x else 1.0, -np.inf),
    ],
)
def test_derivatives_from_above_at_zero(function, slope):
    assert complex_step(function, [0.0], [0]) == [pytest.approx(slope, abs=0)]

"""The core's primitives against mpmath and published vectors, in every instruction set."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hhgpu.kernels import tools
from hhgpu.kernels.libraries import instruction_sets
from tests.independent import gate_rates

mp.mp.dps = 80


def probe(name, *arguments):
    first, *others = (tools.probe(name, arguments, vectors) for vectors in instruction_sets())
    assert all(other == first for other in others)
    return first


def ulps(found, exact):
    return abs(found - exact) / np.spacing(abs(float(exact)))


@given(st.floats(-700, 700))
def test_exp(x):
    assert ulps(probe("exp", x)[0], mp.exp(x)) <= 2


@given(st.floats(1e-300, 1e300) | st.floats(0.5, 2))
def test_log(x):
    assert ulps(probe("log", x)[0], mp.log(x)) <= 3


@given(st.floats(1e-3, 3) | st.floats(3, 600), st.floats(-9, 0).map(lambda power: 10**power))
@example(0.1, 1e-9)
@example(2.5, 1.0)
def test_etd_weights_match_the_papers_formulas_where_those_cancel(relaxation, step):
    a, h = -mp.mpf(relaxation), mp.mpf(step)
    z, e, scale = a * h, mp.exp(a * h), a**3 * h**2
    exact = [
        mp.exp(z / 2),
        mp.expm1(z / 2) / a,
        (-4 - z + e * (4 - 3 * z + z**2)) / scale,
        2 * (2 + z + e * (z - 2)) / scale,
        (-4 - 3 * z - z**2 + e * (4 - z)) / scale,
    ]
    found = probe("etd_weights", relaxation, step)
    assert found[:2] == pytest.approx([float(x) for x in exact[:2]], rel=1e-12, abs=0)
    # g0 passes through zero, so the weights are held to the size of their sum.
    assert found[2:] == pytest.approx([float(x) for x in exact[2:]], abs=1e-13 * found[1])


def exact_phi(z):
    exact = [mp.exp(z)]
    for k in range(3):
        exact.append((exact[-1] - 1 / mp.factorial(k)) / z)
    return exact


@given(st.floats(-3, -1e-12) | st.floats(-600, -1))
def test_phi_functions(z):
    assert probe("phi", z) == pytest.approx([float(x) for x in exact_phi(z)], rel=1e-14, abs=0)


@given(st.floats(-3, -1e-9) | st.floats(-250, -1), st.floats(1e-3, 1))
@example(-1.25, 1.0)
@example(-1.2500001, 1.0)
def test_divided_differences_of_phi_functions_even_of_equal_arguments(y, share):
    x = mp.mpf(y * share) + mp.mpf(10) ** -25
    exact = [float((a - b) / (x - y)) for a, b in zip(exact_phi(x), exact_phi(y), strict=True)]
    assert probe("phi_difference", y * share, y) == pytest.approx(exact, rel=1e-11, abs=0)


def rate_error(v):
    exact = [x for alpha, beta in gate_rates(v) for x in (alpha, alpha + beta)]
    return max(abs(np.array(probe("rates", v)) / exact - 1))


def test_rates_over_their_stated_ranges():
    assert max(map(rate_error, np.linspace(-105, 65, 3001))) < 1e-11
    assert max(map(rate_error, np.linspace(-200, 150, 701))) < 1e-7


@pytest.mark.parametrize("singular", [-40.0, -55.0])
def test_rates_at_and_near_zero_over_zero(singular):
    distances = np.geomspace(1e-14, 2, 400)
    assert max(map(rate_error, singular + np.r_[0, distances, -distances])) < 1e-11


@given(st.floats(-50, -1e-9), st.floats(0, 50), st.floats(-500, 500), st.floats(-500, 500))
@example(-1.0, 0.0, 0.0, 0.0)
@example(-1.0, 1.0, 6.0, 6.0)
def test_hermite_root_is_a_root_inside_the_bracket(below, above, start, end):
    (s,) = probe("hermite_root", below, above, start, end)
    value = (1 - s) ** 2 * ((1 + 2 * s) * below + s * start) + s**2 * (
        (3 - 2 * s) * above + (s - 1) * end
    )
    assert 0 <= s <= 1
    assert abs(value) < 1e-9


@pytest.mark.parametrize(
    ("counter_and_key", "expected"),
    [
        ([0] * 6, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 6, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344, 0xA4093822, 0x299F31D0],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_the_known_answers(counter_and_key, expected):
    assert probe("philox", *counter_and_key) == expected


def test_the_sine():
    turns = np.r_[np.random.default_rng(0).uniform(-3, 3, 300), 0, 0.25, 0.5, -0.75]
    exact = [float(mp.sinpi(2 * mp.mpf(x))) for x in turns]
    assert [tools.probe("sine", [x])[0] for x in turns] == pytest.approx(exact, abs=1e-15, rel=0)

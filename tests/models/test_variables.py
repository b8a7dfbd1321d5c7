"""Models with pools, pumps and Markov schemes, against SciPy and published figures."""

import contextlib
import re
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhgpu
from hhgpu.diagnostics import portrait
from tests.accuracy.test_varied_networks import errors_of
from tests.helpers import (
    DATA,
    EVERYTHING,
    LONE,
    assert_same_bits,
    assert_schedulers_agree,
    fitted_order,
    interrupted,
    on_cpu,
    simulate,
)
from tests.models.solver import Cell

ADAPTING = (DATA / "models" / "adapting.toml").read_text()
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "keys", [{"method": "etd4rk"}, {}, {"method": "adaptive", "stepping": "whole"}], ids=str
)
@pytest.mark.slow
def test_two_pools_a_pump_and_a_flux_converge_at_fourth_order(keys):
    steps = [1 / 64, 1 / 128, 1 / 256]
    errors = errors_of("calcium", steps, **keys)
    assert fitted_order(steps, errors) > 3.7
    assert errors[-1] < 3e-6


def markov_scheme():
    """The classic neuron with n^4 as a chain of five states, then a chain of slow filters: 32."""
    rates = 'a = "0.1 / exprel(-(v + 55) / 10)"\nb = "0.125 * exp(-(v + 65) / 80)"\n'
    rates += "".join(f'f{i} = "{4 - i} * a * n{i} - {i + 1} * b * n{i + 1}"\n' for i in range(4))
    flows = ["-f0", "f0 - f1", "f1 - f2", "f2 - f3", "f3"]
    starts = [0.2167, 0.4037, 0.2819, 0.0875, 0.0102]
    states = [
        f'n{i} = {{ start = {starts[i]}, change = "{flow}" }}' for i, flow in enumerate(flows)
    ]
    before = ["0.01 * i_k", *(f"x{i}" for i in range(24))]
    states += [
        f'x{i} = {{ start = 0, change = "({x} - x{i}) / 0.7" }}' for i, x in enumerate(before)
    ]
    return f"""threshold = -20\nstiff_period_ms = 3\n[definitions]\n{rates}[variables]
{chr(10).join(states)}
[gates]
m = {{ alpha = "1 / exprel(-(v + 40) / 10)", beta = "4 * exp(-(v + 65) / 18)" }}
h = {{ alpha = "0.07 * exp(-(v + 65) / 20)", beta = "1 / (1 + exp(-(v + 35) / 10))" }}
[channels]
na = {{ conductance = "120 * m^3 * h", reversal = 50 }}
k = {{ conductance = "36 * n4", reversal = -77 }}
leak = {{ conductance = "0.3 + 0.01 * x24", reversal = -54.4 }}
"""


# Everything depends on something that a gated model could not, and the flux is 0/0 at 0 mV.
TANGLED = """
threshold = -20
stiff_period_ms = 3
[constants]
outside = 4
[definitions]
m_shift = "2 * (1 - w)"
v_k = "26 * log(k_out / 80)"
[variables]
k_out = { start = "outside", change = "0.0005 * i_k - (k_out - outside) / 2000" }
ca = { start = 0.1, change = "-0.002 * i_ca - ca^1.5 / 30" }
[gates]
w = { steady = "1 / (1 + ca * n)", tau_ms = "5 + abs(i_leak)^2 / 100" }
m = { alpha = "1 / exprel(-(v + 40 + m_shift) / 10)", beta = "4 * exp(-(v + 65) / 18)" }
h = { alpha = "0.07 * exp(-(v + 65) / 20)", beta = "1 / (1 + exp(-(v + 35) / 10))" }
n = { alpha = "0.01 * (v + 55) / (1 - exp(-(v + 55) / 10))", beta = "0.125 * exp(-(v + 65) / 80)" }
s = { instant = true, steady = "ca / (ca + 5)" }
[channels]
na = { conductance = "120 * m^3 * h", reversal = 50 }
k = { conductance = "36 * n^4 + s / (1 + exp(-v / 30))", reversal = "v_k" }
ca = { current = "0.001 * v * m^2 * (ca - 2000 * exp(-v / 13)) / (1 - exp(-v / 13))" }
leak = { current = "0.3 * (v + 54.4)" }
"""
UNSEEN = {"tangled": TANGLED, "markov": markov_scheme()}
unseen = pytest.mark.parametrize("name", ["tangled", pytest.param("markov", marks=slow)])


@unseen
def test_unseen_models_against_scipy(name):
    exact = (cell := Cell(UNSEEN[name], 10)).solve(40)
    steps = [1 / 32, 1 / 64, 1 / 128]
    keys = {"model": UNSEEN[name], "current": 10, "duration_ms": 40, "dt_ms": steps}
    result = simulate(**LONE, **keys, lyapunov=1, spikes=True, final_state=True, trace_ms=40)
    found = [result.of_point("spikes", point).time_ms for point in result.table.point]
    assert len(exact.t_events[0]) >= 3
    assert fitted_order(steps, [abs(each - exact.t_events[0]).max() for each in found]) > 3.6
    assert result.traces[cell.names].iloc[0].tolist() == pytest.approx(cell.start, rel=1e-10)
    assert result.final_state[cell.names].iloc[-1].tolist() == pytest.approx(
        exact.y[:, -1], rel=1e-4
    )


@unseen
@pytest.mark.slow
def test_at_rest_the_exponents_are_the_jacobians_eigenvalues(name):
    text = UNSEEN[name].replace("/ 2000", "/ 20").replace("ca^1.5 / 30", "ca^1.5 / 3")
    x = (cell := Cell(text, 0)).solve(700).y[:, -1]
    shifts = 1e-6 * np.eye(len(x))
    jacobian = [np.subtract(cell.slopes(0, x + d), cell.slopes(0, x - d)) / 2e-6 for d in shifts]
    exact = np.sort(np.linalg.eigvals(jacobian).real)[::-1][:3]
    keys = {"model": text, "dt_ms": 1 / 32, "transient_ms": 700, "duration_ms": 3000}
    # The synapse's own exponents are -1/3 and -2.
    found = simulate(**LONE, **keys, lyapunov=3).spectrum.lyapunov_per_ms
    assert found.tolist() == pytest.approx(exact, abs=2e-3)


@slow
@pytest.mark.filterwarnings("error::hhgpu.errors.AccuracyWarning")
@pytest.mark.parametrize("method", ["etd4rk", "rk4"])
def test_the_published_burster_and_tonic_cell_at_the_default_step(method):
    keys = {"model": "prinz", "method": method, "transient_ms": 8000, "spikes": True}
    times = simulate(**LONE, **keys, duration_ms=7000).spikes.time_ms.to_numpy()
    bursts = np.split(times, np.flatnonzero(np.diff(times) > 300) + 1)[1:-1]
    assert {len(burst) for burst in bursts} == {28}
    assert np.diff([burst[0] for burst in bursts]) == pytest.approx(1498.34, rel=0.003)
    assert bursts[0][-1] - bursts[0][0] == pytest.approx(541.75, rel=0.01)
    tonic = {"g_cat": 0, "g_cas": 4, "g_a": 20, "g_kca": 0, "g_kd": 25, "g_h": 0.05, "g_leak": 0.03}
    settled = keys | {"transient_ms": 13_000}  # its period drifts for 11 s
    times = simulate(**LONE, **settled, **tonic, duration_ms=500).spikes.time_ms
    assert np.diff(times) == pytest.approx(49.074, rel=0.003)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param({"stepping": "whole", "precision": "single", "white_noise": 1}, marks=slow),
        pytest.param({"method": "adaptive", "lyapunov_method": "separation"}, marks=slow),
    ],
    ids=str,
)
def test_the_same_bits_in_every_scheduler_and_across_a_resume(keys, tmp_path):
    network = {"neurons": 20, "connection_probability": 0.3, "current": 8, "duration_ms": 40}
    sweep = hhgpu.Sweep(
        **EVERYTHING, **network, **keys, model=TANGLED, dt_ms=1 / 32, outside=[4, 5]
    )
    assert_schedulers_agree(sweep)
    interrupted(sweep, tmp_path, backend="cpu")
    assert_same_bits(on_cpu(sweep, tmp_path), on_cpu(sweep))


def test_a_final_state_with_variables_continues_the_run():
    keys = LONE | {
        "model": TANGLED,
        "current": 10,
        "dt_ms": 1 / 32,
        "final_state": True,
        "lyapunov": 1,
    }
    whole, first = (simulate(**keys, duration_ms=ms).final_state for ms in (30, 12))
    rest = simulate(**keys, initial_state=first, duration_ms=18).final_state
    assert rest.drop(columns="point").equals(whole.drop(columns="point"))


@pytest.mark.parametrize("correction", ["kernel", "host"])
def test_a_lost_variable_is_named_with_the_time(correction):
    model = {
        "threshold": 0,
        "stiff_period_ms": 2,
        "constants": {"drain": 0, "growth": 0},
        "variables": {
            "x": {"start": 1, "change": "growth * x^2"},
            "pool": {"start": 1, "change": "-drain"},
        },
        "channels": {"leak": {"conductance": "0.1 + 1e-3 * x", "reversal": "-65 + log(pool)"}},
    }
    points = {"drain": [0, 0.3, 0], "growth": [0, 0, 0.2]}
    keys = {"model": hhgpu.Model(model), "points": points, "dt_ms": 1 / 32, "duration_ms": 20}
    table = on_cpu(hhgpu.Sweep(**LONE, **keys), correction=correction).table
    assert table.status.tolist() == ["ok", "diverged", "diverged"]
    assert re.match(r"diverged at 3\.34.* variable pool made .* logarithm", table.message[1])
    assert re.match(r"diverged at [45]\..* variable x stopped being finite", table.message[2])


CA = 'ca = { start = 0.1, change = "-0.02 * i_calcium - (ca - 0.1) / 60" }'
DOUBLING = "".join(f'z{i + 1} = "z{i} * z{i}"\n' for i in range(60)).replace("z0", "v")


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('z = "v / 12.8"', 'z = "y / 12.8"\ny = "z + v"', "circle, since z needs y needs z"),
        ("2 * na**3", "i_pump * na**3", "circle, since i_pump needs i_pump"),
        ("beta = 0.05 }", 'beta = "0.05 * q" }', "circle, since q needs q"),
        ("i_calcium", "i_calcum", "unknown name 'i_calcum'.*did you mean 'i_calcium'"),
        (CA, "ca = { start = 0.1 }", "no change, which is dca/dt"),
        (CA, CA.replace("start = 0.1, ", ""), "no start"),
        (CA, CA.replace("0.1,", '"v",'), "cannot depend on v"),
        (CA, CA.replace("change", "chnage"), "did you mean 'change'"),
        (CA, CA.replace("ca =", "time_ms =") + "\n" + CA, "reserved"),
        ("log(80 / na)", "log(80 / (na - 10))", "undefined or infinite .* at their start"),
        ("pump = { current", "pump = { reversal = 0, current", "takes the place of conductance"),
        ("/ exprel(-z)", "/ (1 - exp(-z))", "pole at v = "),
        (
            'z = "v / 12.8"',
            'z = "v / 12.8 + ' + " * ".join(["y"] * 20) + '"\ny = "' + " + ".join(["v"] * 30) + '"',
            "past the limit",
        ),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_gets_its_line_and_cause(tmp_path, old, new, problem):
    line = ADAPTING[: ADAPTING.index(old)].count("\n") + 1
    (path := tmp_path / "cell.toml").write_text(ADAPTING.replace(old, new, 1))
    with pytest.raises(hhgpu.InputError, match=f"cell.toml, line {line}: .*({problem})"):
        hhgpu.Sweep(model=path)


@pytest.mark.parametrize(
    ("section", "lines", "problem"),
    [
        ("[definitions]\n", DOUBLING, "past the limit of 1,000 terms"),
        ("[definitions]\n", "".join(f"d{i} = 1\n" for i in range(128)), "over the limit of 128"),
        ("[variables]\n", "".join(f"x{i} = {{}}\n" for i in range(27)), "33, over the limit of 32"),
    ],
    ids=["doubling", "definitions", "states"],
)
def test_limits(section, lines, problem):
    with pytest.raises(hhgpu.InputError, match=problem):
        hhgpu.Model(ADAPTING.replace(section, section + lines))


def test_a_text_a_dict_and_a_model_are_one_and_an_idle_definition_is_named():
    models = ADAPTING, tomllib.loads(ADAPTING), hhgpu.Model(ADAPTING), DATA / "models/adapting.toml"
    assert len({next(iter(hhgpu.Sweep(model=model))).id for model in models}) == 1
    plain = (DATA / "models" / "morris-lecar.toml").read_text()
    with pytest.warns(hhgpu.AccuracyWarning, match="no expression has the definition idle"):
        hhgpu.connectivity(model=plain + '\n[definitions]\nidle = "v"')


_NAMES = ["v", "ca", "na", "z", "q", "m", "i_pump", "i_sodium", "p_ca", "0", "1", "0.5", "1e9"]
_FORMULAS = st.recursive(
    st.sampled_from(_NAMES),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["exprel", "log10", "sinh", "sqrt"]), inner)
        | st.builds("where({} < {}, {}, 1)".format, inner, inner, inner)
    ),
    max_leaves=8,
)


@settings(max_examples=40)
@given(
    _FORMULAS,
    st.sampled_from(["v / 12.8", "0.05 * ca**2", "25.6 * log(80 / na)", "(ca - 0.1) / 60"]),
)
def test_any_formula_gives_plain_arithmetic_or_an_error(formula, old):
    with contextlib.suppress(hhgpu.InputError):
        header = hhgpu.Model(ADAPTING.replace(old, f"0.1 + abs({formula})")).header
        assert not re.search(r"\b(nan|zoo|inf|oo|I|p_ca|pump|Derivative|Subs)\b|#", str(header))


@slow
def test_the_models_picture_shows_its_variables(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(portrait, "save", lambda figure, path: figures.append(figure))
    list(portrait.portrait_lines("prinz", tmp_path))
    voltage, calcium = (ax.lines[0].get_ydata() for ax in figures[0].axes[4:])
    assert (voltage[0], calcium[0]) == (-50, 0.05)
    assert voltage.max() > 30 < calcium.max()
    assert figures[0].axes[3].lines[0].get_ydata()[0] == pytest.approx(28 / 1.49834, rel=0.01)

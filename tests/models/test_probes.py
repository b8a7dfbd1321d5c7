"""Cells that are phasic, slow or abrupt, and models in other conventions."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import hhgpu
from hhgpu.models.curves import over_voltage
from hhgpu.models.expression import parse
from hhgpu.models.file import SHIPPED
from hhgpu.sweep import notes
from tests.helpers import DATA, LONE, cli, simulate, slow_except
from tests.models.test_files import BETA_M, CLASSIC, SODIUM

PHASIC, BUTERA = (DATA / "models" / f"{name}.toml" for name in ("phasic", "butera"))
BETA_N = "0.125 * exp(-(v + 65) / 80)"
SLOW = CLASSIC.replace(SODIUM, '"g_na * m**3 * h * s"') + (
    '[gates.s]\nsteady = "1 / (1 + exp((v + 45) / 8))"\ntau_ms = 60000\n'
)


def cautions(**keys):
    return "\n".join(notes.cautions(hhgpu.Sweep(**keys)))


@pytest.mark.slow
def test_a_phasic_cell_gets_a_step_that_keeps_its_spikes():
    keys = {"model": PHASIC, "neurons": 20, "coupling": 0, "input_strength": 2, "duration_ms": 1000}
    assert simulate(**keys, lyapunov=1).table.firing_rate_hz[0] == pytest.approx(25.35, rel=0.01)
    with pytest.warns(hhgpu.AccuracyWarning, match="off its true rate|diverges"):
        simulate(**keys, lyapunov=1, dt_ms=0.25)


@pytest.mark.slow
def test_a_cell_that_nothing_makes_fire_says_that_its_step_is_not_measured():
    with pytest.warns(hhgpu.AccuracyWarning, match="is not measured on its spikes"):
        simulate(
            **LONE, model=CLASSIC.replace("g_na = 120", "g_na = 0"), threshold=40, duration_ms=1
        )


@pytest.mark.slow
def test_the_probes_outlast_a_slow_gate(tmp_path):
    keys = LONE | {"model": BUTERA, "g_l": 0.8, "duration_ms": 12_000, "lyapunov": 1}
    with pytest.warns(hhgpu.AccuracyWarning, match="off 0: use dt_ms") as caught:
        simulate(**keys)
    step = float(re.search(r"use dt_ms = ([\d.]+)", str(caught[0].message))[1])
    assert simulate(**keys, dt_ms=step).table.lyapunov_per_ms[0] == pytest.approx(0, abs=0.002)

    (tmp_path / "sweep.toml").write_text(
        f"[network]\nneurons = 1\n[drive]\npoisson_rate_hz = 0\n[run]\nduration_ms = 12000\n"
        f"[neuron]\nmodel = '{BUTERA}'\ng_l = 0.8\n"
    )
    assert f"Use dt_ms = {step}" in cli("check", tmp_path / "sweep.toml").stdout


@pytest.mark.slow
def test_the_f_i_curve_is_the_one_after_a_slow_gate_has_settled(monkeypatch):
    from hhgpu.diagnostics import portrait

    curves = []
    monkeypatch.setattr(portrait.picture, "draw", lambda *drawn: curves.append(drawn[2]))
    monkeypatch.setattr(portrait, "save", lambda *_: "")
    list(portrait.portrait_lines(str(BUTERA), "nowhere"))
    shown = np.interp(4.36, curves[0].current, curves[0].firing_rate_hz)
    assert shown == pytest.approx(6.4, rel=0.1)


def test_single_precision_refuses_what_would_stall():
    with pytest.raises(hhgpu.InputError, match=r"the gate s takes 60,000 ms.*double"):
        hhgpu.Sweep(model=SLOW, precision="single", method="rk4", dt_ms=1 / 32)
    with pytest.raises(hhgpu.InputError, match=r"decay_ms takes 500,000 ms.*double"):
        hhgpu.Sweep(precision="single", decay_ms=[3, 5e5])
    row = simulate(precision="single", decay_ms=2e4, duration_ms=1).table.iloc[0]
    assert "partly lost in the rounding" in row.message


@pytest.mark.parametrize(
    ("factor", "jumps"),
    [
        ("(1 + 0.5 * min(max(1e6 * (v + 58), 0), 1))", True),
        ("where(v < -58, 1, 1.5)", True),
        ("(1 + 0.5 * min(max(v + 58, 0), 1))", False),
        ("(1.25 + 0.25 * tanh(v + 58))", False),
        ("where(v < -90, 1, 1.5)", False),
    ],
)
def test_a_jump_that_the_voltage_can_reach_is_told_from_a_kink(factor, jumps):
    (point,) = hhgpu.Sweep(model=CLASSIC.replace(BETA_N, f"{BETA_N} * {factor}"))
    jump = hhgpu.sweep.modelled.physiology_of(point).jump
    assert (jump and (jump.curve, round(jump.v))) == (("n.beta", -58) if jumps else None)


@pytest.mark.slow
def test_a_jump_gets_a_flag_and_no_exponent():
    model = CLASSIC.replace(BETA_N, f"{BETA_N} * where(v < -58, 1, 1.5)")
    keys = {"current": 10, "dt_ms": 1 / 1024, "duration_ms": 200, "lyapunov": 1}
    row = simulate(**LONE, **keys, model=model).table.iloc[0]
    assert (row.lyapunov_flag, row.spike_count > 5) == ("jump", True)
    assert np.isnan(row.lyapunov_per_ms)


def in_1952():
    model = tomllib.loads(re.sub(r"\(v \+ (\d+)\)", lambda m: f"(v - {65 - int(m[1])})", CLASSIC))
    model["constants"] |= {"v_na": 115, "v_k": -12, "v_leak": 10.613}
    return model | {"threshold": 15, "starting_voltage": 0}


def test_a_model_that_counts_from_rest_is_named_until_its_synapses_fit():
    assert "synaptic reversal v_excitatory = 0" in cautions(model=in_1952())
    assert "v_inhibitory = -80" in cautions(model=in_1952(), v_excitatory=65, inhibitory=5)
    assert not cautions(model=in_1952(), v_excitatory=65, v_inhibitory=-15, inhibitory=5)


@pytest.mark.parametrize("model", ["hodgkin-huxley", SHIPPED["hodgkin-huxley"]], ids=type)
@pytest.mark.parametrize(
    ("constants", "unit"),
    [
        ({"g_na": 0.12, "g_k": 0.036, "g_leak": 0.0003}, "in S/cm^2"),
        ({"g_na": 1200, "g_k": 360, "g_leak": 3, "capacitance": 0.01}, "in S/m^2"),
        ({"v_na": 0.05, "v_k": -0.077, "v_leak": -0.054}, "in V;"),
    ],
)
def test_another_unit_is_named(model, constants, unit):
    assert unit in cautions(model=model, **constants)


@pytest.mark.parametrize("model", [*SHIPPED, *sorted((DATA / "models").glob("*.toml"))], ids=str)
def test_published_models_get_no_caution(model):
    assert not cautions(model=model, inhibitory=20)


def test_constants_and_gates_that_nothing_uses_are_named():
    text = CLASSIC.replace("g_k = 36", "g_k = 36\nCm = 2\nI_app = 10").replace(" * h", "")
    named = re.findall(r"line \d+: no \w+ has the \w+ (\w+)", cautions(model=text, i_app=5))
    assert named == ["cm", "i_app", "h"]


def test_a_model_may_be_its_text_or_a_dict():
    from_file = hhgpu.Sweep(model=SHIPPED["hodgkin-huxley"]).models
    assert hhgpu.Sweep(model=CLASSIC).models == from_file
    assert hhgpu.Sweep(model=tomllib.loads(CLASSIC)).models == from_file
    with pytest.raises(hhgpu.InputError, match=r"model\.constants\.g_k: give a finite number"):
        hhgpu.Sweep(model={"constants": {"g_k": None}})


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("exprel(v / 10)", lambda v: np.expm1(v / 10) / (v / 10)),
        ("expm1(v / 10) .* 2 ./ 3", lambda v: np.expm1(v / 10) * 2 / 3),
        ("log10(v + 200)", lambda v: np.log10(v + 200)),
        ("sinh(v / 30)", lambda v: np.sinh(v / 30)),
        ("where(v >= -20, sqrt(v + 20), 3)", lambda v: np.sqrt(np.where(v >= -20, v + 20, 9))),
    ],
)
def test_further_functions(text, exact):
    v = np.arange(-100.5, 60)
    assert over_voltage(parse(text), {}, v) == pytest.approx(exact(v), rel=1e-12)


@pytest.mark.slow
def test_the_further_functions_give_the_classic_neurons_spikes():
    model = CLASSIC.replace(
        "0.1 * (v + 40) / (1 - exp(-(v + 40) / 10))", "1 / exprel(-(v + 40) / 10)"
    )
    model = model.replace("(1 - exp(-(v + 55) / 10))", "-expm1(-(v + 55) / 10)")
    model = model.replace("0.125 *", "where(v < 150, log10(10) / 8, 7) *")
    keys = LONE | {"current": 10, "dt_ms": 0.125, "duration_ms": 200, "spikes": True, "lyapunov": 1}
    found, expected = simulate(**keys, model=model), simulate(**keys)
    assert found.spikes.time_ms.tolist() == pytest.approx(
        expected.spikes.time_ms.tolist(), abs=1e-7
    )
    assert found.table.lyapunov_per_ms[0] == pytest.approx(
        expected.table.lyapunov_per_ms[0], abs=1e-6
    )


def test_all_mistakes_come_at_once():
    text = CLASSIC.replace(BETA_M, '"exp2(v)"').replace("g_k * n", "g_kk * n")
    with pytest.raises(hhgpu.InputError) as refusal:
        hhgpu.Sweep(model=text.replace("0.07 *", "-0.07 *").replace("threshold =", "treshold ="))
    message = str(refusal.value)
    for problem in ("exp2 is no function", "'g_kk'", "negative rate", "did you mean 'threshold'"):
        assert problem in message
    assert "did you mean 'exp'" not in message


def test_another_format_is_named(tmp_path):
    (tmp_path / "hh.mod").write_text("TITLE squid channels\nNEURON {\n SUFFIX hh\n}\n")
    with pytest.raises(hhgpu.InputError, match="NEURON's NMODL"):
        hhgpu.Sweep(model=tmp_path / "hh.mod")


AWKWARD = ["self", "cls", "path", "point", "name", "index", "size", "table", "status", "keys"]


@pytest.mark.parametrize("old", ["g_k", "n"])
@pytest.mark.parametrize("name", slow_except(AWKWARD, "self", "point"))
def test_an_awkward_name_runs_or_is_refused(name, old, tmp_path):
    """Its kernels are those of the classic neuron's file, as far as the names sort alike."""
    text = re.sub(rf"\b{old}\b", name, CLASSIC)
    keys = LONE | {"duration_ms": 1, "trace_ms": 0.5, "final_state": True, "dt_ms": 1 / 1024}
    try:
        result = simulate(**keys, **{name: [30, 36]} if old == "g_k" else {}, model=text)
    except hhgpu.InputError as refusal:
        message = str(refusal)
    else:
        message = "rename"
        assert name in (result.table if old == "g_k" else result.traces)
        assert isinstance(result.summary(), pd.DataFrame)
    assert "rename" in message

"""Mistakes in model files, and what must never get out of one."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhgpu
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.source import cpu_build
from hhgpu.models import file
from hhgpu.models.curves import over_voltage
from hhgpu.models.expression import FUNCTIONS, parse

CLASSIC = file.SHIPPED["hodgkin-huxley"].read_text()
BETA_M, SODIUM = '"4 * exp(-(v + 65) / 18)"', '"g_na * m**3 * h"'
GATE_H = 'alpha = "0.07 * exp(-(v + 65) / 20)"\nbeta = "1 / (1 + exp(-(v + 35) / 10))"'


def edited(folder, old, new):
    assert CLASSIC.count(old) == 1
    (path := folder / "cell.toml").write_text(CLASSIC.replace(old, new))
    return path


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        (SODIUM, '"g_naa * m**3 * h"', "unknown name 'g_naa'.*did you mean 'g_na'"),
        (SODIUM, '"g_na * m * v"', "negative"),
        (SODIUM, '"-g_na * m"', "negative"),
        (SODIUM, '"g_na * ((m**9)**9)**9"', "limit of 64"),
        (BETA_M, '"4 * ln(v)"', "ln is no function"),
        (BETA_M, '"4 (v + 65)"', r"write \* between"),
        (BETA_M, '"4 * exp(-(v + 65) / 18"', "balance"),
        (BETA_M, '"-4 * exp(-(v + 65) / 18)"', "leave 0 to 1"),
        (BETA_M, '"(v + 41) / (1 - exp(-(v + 40) / 10))"', "pole at v = -40"),
        (BETA_M, '"1 / (v + 20.05)**2"', "pole at v = -20.05"),
        (BETA_M, '"2 + abs(v) / v"', "no limit"),
        (BETA_M, '"sqrt(v)"', "undefined"),
        (BETA_M, '"min(1, 1 / (g_na - 120))"', "divides by 0"),
        (BETA_M, '"1e999"', "between 1e-30 and 1e30"),
        (BETA_M, '"' + "(" * 400 + "v" + ")" * 400 + '"', "limit of 32"),
        (BETA_M, '"' + "-" * 900 + 'v"', "limit of 32|no formula"),
        (BETA_M, '"' + "cosh(" * 20 + "v" + ")" * 20 + '"', "over 200 terms"),
        (BETA_M, '"' + "1 + " * 400 + 'v"', "1,000 characters"),
        (BETA_M, "\"__import__('os').system('true')\"", "has no meaning here"),
        (BETA_M, '"v.real"', "has no meaning here"),
        (BETA_M, '"1 if v else 2"', "has no meaning here"),
        (BETA_M, '"1); abort(); (1"', "has no meaning here"),
        (GATE_H, 'steady = "2 / (1 + exp(v))"\ntau_ms = 1', "leaves 0 to 1"),
        (GATE_H, 'tau_ms = "v / 10"\nsteady = 0.5', "time constant cannot be negative"),
        ("g_k = 36", 'g_k = "36 mS"', "finite number"),
        ("g_k = 36", "seed = 1\ng_k = 36", "name of a sweep's key"),
        ("threshold = -50", "threshold = -500", "not allowed"),
        ("threshold = -50", "treshold = -50", "did you mean 'threshold'"),
        ("[gates.n]", "[gates.neuron]", "reserved"),
        ("[gates.n]", "[gates.g_k]", "also among the constants"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_gets_its_line_and_cause(tmp_path, old, new, problem):
    line = CLASSIC[: CLASSIC.index(old)].count("\n") + 1
    with pytest.raises(hhgpu.InputError, match=f"cell.toml, line {line}: .*({problem})"):
        hhgpu.Sweep(model=edited(tmp_path, old, new))


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"model": "traub"}, "did you mean 'traub-miles'"),
        ({"model": "traub-miles", "method": "library"}, "table holds the spikes of the built-in"),
        ({"model": "traub-miles", "v_tt": 1}, "did you mean 'v_t'"),
        ({"model": ["traub-miles", "wang-buzsaki"], "phi": 1}, "traub-miles has no constant phi"),
        ({"model": "pospischil", "tau_max_ms": [1, -1]}, "with tau_max_ms = -1, .*negative"),
        ({"phi": 1}, "unknown key"),
    ],
)
def test_a_sweep_that_does_not_suit_its_model(keys, problem):
    with pytest.raises(hhgpu.InputError, match=problem):
        hhgpu.Sweep(**keys)


def test_limits_on_the_whole_file(tmp_path):
    for text, problem in [
        (CLASSIC + "#" * file.MAX_BYTES, "over the limit of 65.5 kB"),
        (CLASSIC + "x = " + "[" * 9000, "nested too deeply"),
        (CLASSIC + "".join(f"[gates.x{i}]\n" for i in range(30)), "over the limit of 32"),
    ]:
        (path := tmp_path / "cell.toml").write_text(text)
        with pytest.raises(hhgpu.InputError, match=problem):
            hhgpu.Sweep(model=path)


def source_of(**keys):
    return cpu_build(Kind.of(next(iter(hhgpu.Sweep(**keys)))), "baseline").source


def test_neither_a_value_nor_a_name_reaches_the_source(tmp_path):
    plain = source_of(model=file.SHIPPED["hodgkin-huxley"])
    (path := tmp_path / "cell.toml").write_text(
        CLASSIC.replace("g_na = 120", "g_na = 99")
        .replace("sodium", '"*/ #error"')
        .replace("g_k", "g_k2")
    )
    assert source_of(model=path, g_leak=0.5) == plain


_WORDS = ["v", "g_k", "x", "1", "0", "0.5", "40", "1e9", "(", ")", ",", *"+-*/", "**", *FUNCTIONS]
_FORMULAS = st.recursive(
    st.sampled_from(["v", "(v + 40)", "g_k", "0", "1", "0.1", "2", "(1/3)", "1e-9"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(FUNCTIONS[:6]), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(FUNCTIONS[6:]), inner, inner)
    ),
    max_leaves=12,
)


@settings(max_examples=500)
@given(st.text(max_size=30) | st.lists(st.sampled_from(_WORDS), max_size=14).map(" ".join))
def test_any_text_is_parsed_or_refused(text):
    with contextlib.suppress(hhgpu.InputError):
        assert all(re.fullmatch(r"\w+", name) for name in parse(text).names)


@settings(max_examples=60)
@given(_FORMULAS)
def test_any_formula_gives_plain_arithmetic_or_an_error(tmp_path_factory, formula):
    path = edited(tmp_path_factory.mktemp("fuzz"), BETA_M, f'"0.1 + abs({formula})"')
    with contextlib.suppress(hhgpu.InputError):
        header = "".join(map(str, hhgpu.Sweep(model=path).models[0].header))
        assert not re.search(r"\b(nan|zoo|inf|oo|I|g_k|Derivative|Subs)\b", header)


@pytest.mark.parametrize(
    ("comparison", "expected"),
    [("<", [1, 2, 2]), ("<=", [1, 1, 2]), (">", [2, 2, 1]), (">=", [2, 1, 1])],
)
def test_where_takes_each_comparison(comparison, expected):
    node = parse(f"where(v {comparison} -60, 1, 2)")
    assert over_voltage(node, {}, np.array([-61.0, -60, -59])).tolist() == expected

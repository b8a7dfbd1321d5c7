"""What each method, order and step gives up, and how honest the error bars are."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from benchmarks.harness import ROOT, brian2, run_chosen, show, simulate
from hhgpu.analysis.summary import OWN_ERROR
from hhgpu.measurements.statistics import DEGREES_OF_FREEDOM
from hhgpu.plots.style import GREY, PAGE_IN, lettered, method_style, save, styled
from hhgpu.sweep.methods import METHODS
from tests.accuracy.test_references import CASES, order_from

REGULAR = [0, 0.01, 0.02, 0.03, 0.08, 0.09, 0.095, 0.1]
STEPS_PER_MS = {
    "rk4": [16, 32, 64, 128],
    "adaptive": [4, 8, 16, 32],
    "etd4rk": [4, 8, 16, 32, 64],
    "library": [4, 8, 16, 32],
    "Brian2 rk4": [16, 32, 64],
    "Brian2 exponential_euler": [10, 32, 100],
}


def shared_events(duration_ms: int) -> dict[str, np.ndarray]:
    """The paper's input rate, as a list that every program can be given."""
    rng, count = np.random.default_rng(0), 10 * duration_ms
    return {"neuron": rng.integers(0, 100, count), "time_ms": rng.uniform(0, duration_ms, count)}


def median_spike_error(spikes: pd.DataFrame, exact: pd.DataFrame) -> float:
    found, exact = (each.sort_values("time_ms") for each in (spikes, exact))
    found = found.assign(found_ms=found.time_ms)
    pairs = pd.merge_asof(exact, found, on="time_ms", by="neuron", direction="nearest")
    return abs(pairs.found_ms - pairs.time_ms).median()


def error_against_cost() -> None:
    """All programs get one graph and one list of inputs, for 1 s at eight regular couplings."""
    events = shared_events(1000)
    shared = {
        "coupling": REGULAR,
        "poisson_rate_hz": 0,
        "events": events,
        "duration_ms": 1000,
        "spikes": True,
    }

    def ours(method: str, dt_ms: float) -> tuple[float, pd.DataFrame]:
        runs = [
            simulate(**shared, method=method, dt_ms=dt_ms, stiff_dt_ms=dt_ms / 8) for _ in range(3)
        ]
        network = pd.Index(runs[0].table.point).get_indexer(runs[0].spikes.point)
        spikes = runs[0].spikes.assign(neuron=runs[0].spikes.neuron + 100 * network)
        return min(run.table.wall_s.sum() for run in runs), spikes

    def theirs(method: str, dt_ms: float) -> tuple[float, pd.DataFrame]:
        lists = [column.tolist() for column in events.values()]
        with brian2(REGULAR, method=method, dt_ms=dt_ms, duration_ms=1000, events=lists) as peer:
            answer = peer()
        return answer["wall_s"], pd.DataFrame(answer)

    exact = ours("rk4", 2**-9)[1]
    rows = []
    for name, steps in STEPS_PER_MS.items():
        for per_ms in steps:
            wall_s, spikes = (ours if name in METHODS else theirs)(name.split()[-1], 1 / per_ms)
            counts = [each.groupby(each.neuron // 100).size() for each in (spikes, exact)]
            rows.append(
                {
                    "method": name,
                    "dt_ms": 1 / per_ms,
                    "cost": wall_s / len(REGULAR),
                    "spike_error_ms": median_spike_error(spikes, exact),
                    "rate_error": abs(counts[0] / counts[1] - 1).mean(),
                }
            )
    show("Error against seconds per network second", table := pd.DataFrame(rows))
    draw_error_against_cost(table)


def draw_error_against_cost(table: pd.DataFrame) -> None:
    with styled():
        figure, (timing, rate) = lettered(1, 2, PAGE_IN, 3.0)
        for name, rows in table.groupby("method", sort=False):
            peer = {
                "color": "black" if "rk4" in name else GREY,
                "marker": "x",
                "label": name,
                "linestyle": "--",
            }
            style = (method_style(name) if name in METHODS else peer) | {"markersize": 4}
            timing.loglog(rows.cost, rows.spike_error_ms, **style)
            rate.semilogx(rows.cost, 100 * rows.rate_error, **style)
        cost = "Wall time per network second (s)"
        timing.set(xlabel=cost, ylabel="Median spike-time error (ms)")
        rate.set_yscale("symlog", linthresh=0.01)
        rate.set(xlabel=cost, ylabel="Mean rate error (%)", ylim=(-0.002, 100))
        figure.legend(*timing.get_legend_handles_labels(), loc="outside lower center", ncols=6)
        save(figure, ROOT / "docs" / "images" / "error-against-cost.png")


def fitted_orders() -> None:
    """Of the median spike-time error against SciPy's answers, over three halvings of the step."""

    def fitted(case: str, method: str, order: int) -> float:
        largest = 1 / 128 if order == 2 else 1 / 8 if method == "adaptive" else 1 / 16
        return order_from(largest, case, method=method, order=order)

    rows = {(o, m): {c: fitted(c, m, o) for c in CASES} for o in (4, 2) for m in METHODS[:3]}
    show("Fitted order", pd.DataFrame(rows).T)


def rate_errors(table: pd.DataFrame, exact: pd.DataFrame, keys: list[str]) -> pd.Series:
    reference = table.coupling.map(exact.set_index("coupling").firing_rate_hz)
    percent = 100 * abs(table.firing_rate_hz / reference - 1)
    return percent.groupby([table[key] for key in keys], sort=False).max().unstack()


def steps_and_orders() -> None:
    shared = {"threads": 2, "coupling": REGULAR, "duration_ms": 10_000}
    exact = simulate(**shared, method="rk4").table
    table = simulate(
        **shared, method=METHODS[1:], order=[4, 2], dt_ms=[0.354, 1 / 4, 1 / 8, 1 / 16]
    ).table
    show(
        "Largest rate error outside chaos (%)",
        rate_errors(table, exact, ["order", "method", "dt_ms"]),
    )
    table = simulate(**shared, method="rk4", order=2, dt_ms=[1 / 16, 1 / 32]).table
    show("The same for rk4 at order 2", rate_errors(table, exact, ["method", "dt_ms"]))


def strong_coupling() -> None:
    table = simulate(2, coupling=np.arange(2, 11) / 10, method=METHODS, duration_ms=10_000).table
    show("Rate error (%)", rate_errors(table, table[table.method == "rk4"], ["method", "coupling"]))
    library = table[table.method == "library"].set_index("coupling")
    show("Missed look-ups (%)", 100 * library.library_misses / library.library_lookups)


def coverage() -> None:
    keys = {
        "seed": range(200),
        "graph_seed": 0,
        "transient_ms": 200,
        "duration_ms": 5000,
        "lyapunov": 1,
    }
    table = simulate(2, coupling=[0.02, 0.05, 0.08], **keys).table
    shares = {}
    for name, error in OWN_ERROR.items():
        deviations = (
            abs(table[name] - table.groupby("coupling")[name].transform("mean")) / table[error]
        )
        covered = deviations < stdtrit(DEGREES_OF_FREEDOM, 0.975)
        shares[name] = 100 * covered.groupby(table.coupling).mean()
    show("Runs whose 95% interval holds the mean of all 200 (%)", pd.DataFrame(shares))


if __name__ == "__main__":
    run_chosen(error_against_cost, fitted_orders, steps_and_orders, strong_coupling, coverage)

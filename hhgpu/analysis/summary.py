"""Averages over seeds, with confidence intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hhgpu.errors import InputError
from hhgpu.measurements.statistics import DEGREES_OF_FREEDOM
from hhgpu.storage.schema import AVERAGED
from hhgpu.sweep.effects import has_random_graph, has_random_input, may_hide_its_input
from hhgpu.sweep.keys import ORDER_KEY, SEED_KEYS

OWN_ERROR = {"firing_rate_hz": "firing_rate_se_hz", "lyapunov_per_ms": "lyapunov_se_per_ms"}
OUTCOME = ["spike_count", "isi_cv", "synchrony", "scheme_calls"]


def parameters(swept: Sequence[str]) -> list[str]:
    """The swept keys that are not averaged over."""
    return [name for name in swept if name not in SEED_KEYS]


def summarise(table: pd.DataFrame, swept: Sequence[str], confidence: float) -> pd.DataFrame:
    """Student's interval over seeds; a single run gets the interval of its own standard error."""
    if not 0 < confidence < 1:
        raise InputError(f"confidence = {confidence}; give a number between 0 and 1, such as 0.95")
    keys, level = parameters(swept), (1 + confidence) / 2
    group = table.groupby(keys, sort=False, dropna=False).ngroup() if keys else 0
    table = _distinct_runs(table.assign(group=group, ok=table.status == "ok"), swept)
    summary = table.drop_duplicates("group").set_index("group")[keys]
    summary["seeds"] = table.groupby("group").ok.sum()
    summary["diverged"] = table.groupby("group").size() - summary.seeds

    rough = table.lyapunov_flag == "too short"
    healthy = table.assign(lyapunov_per_ms=table.lyapunov_per_ms.mask(rough))[table.ok]
    runs = healthy.groupby("group")
    # Runs on one graph are not independent, so with several graphs each counts once.
    by_graph = (runs.graph_seed.transform("nunique") > 1) & ("graph_seed" in swept)
    unit = healthy.graph_seed.where(by_graph, healthy.point)
    units = healthy.groupby(["group", unit])[list(AVERAGED)].mean().groupby("group")
    count = units.size()
    for name in AVERAGED:
        # The seeds that lack a value are not a random sample, so the others' mean would be biased.
        mean = units[name].mean().where(runs[name].count() == runs.size())
        half_width = units[name].std() / np.sqrt(count) * stdtrit(count - 1, level)
        if name in OWN_ERROR:
            own = runs[OWN_ERROR[name]].first() * stdtrit(DEGREES_OF_FREEDOM, level)
            half_width = half_width.where(runs.size() > 1, own)
        summary[name] = mean
        summary[f"{name}_low"], summary[f"{name}_high"] = mean - half_width, mean + half_width
    return summary.reset_index(drop=True)


def summarise_populations(
    table: pd.DataFrame, populations: pd.DataFrame, swept: Sequence[str], measured: Sequence[str]
) -> pd.DataFrame:
    """Each population's mean over seeds, with Student's 95% interval."""
    keys = [*parameters(swept), "population"]
    runs = populations.merge(table[["point", *parameters(swept)]]).groupby(
        keys, sort=False, dropna=False
    )
    summary = runs.size().to_frame("seeds")
    for name in measured:
        mean = runs[name].mean().where(runs[name].count() == summary.seeds)
        half_width = runs[name].sem() * stdtrit(summary.seeds - 1, 0.975)
        summary[name] = mean
        summary[f"{name}_low"], summary[f"{name}_high"] = mean - half_width, mean + half_width
    return summary.reset_index()


def _distinct_runs(table: pd.DataFrame, swept: Sequence[str]) -> pd.DataFrame:
    """A seed that nothing draws from makes the same run again, which is no new sample."""
    if not set(SEED_KEYS) & set(swept):
        return table
    if ORDER_KEY in table:  # a circuit's row does not tell, but its spikes do
        return table.drop_duplicates(["group", *OUTCOME])
    rows = list(table.itertuples())
    table = table.assign(
        seed=table.seed.where(list(map(has_random_input, rows)), -1),
        graph_seed=table.graph_seed.where(list(map(has_random_graph, rows)), -1),
    )
    # Where the row does not tell whether its input is random, its spikes do.
    outcomes = table.groupby(["group", "graph_seed"])[OUTCOME].transform("nunique", dropna=False)
    repeated = (outcomes == 1).all(axis="columns") & np.array(list(map(may_hide_its_input, rows)))
    return table.assign(seed=table.seed.mask(repeated, -1)).drop_duplicates(["group", *SEED_KEYS])

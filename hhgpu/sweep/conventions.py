"""A model in another convention or unit than hhgpu's, which would run and mean nothing."""

from collections.abc import Container, Iterable, Iterator

from hhgpu.models.model import name_of
from hhgpu.models.physiology import Physiology
from hhgpu.sweep.effects import why_no_effect
from hhgpu.sweep.keys import Point
from hhgpu.sweep.modelled import extreme_cells, physiology_of

# The time constant of a membrane at rest is 1 to 100 ms in the cells that are published.
FASTEST_REST_MS, SLOWEST_REST_MS = 0.02, 300
FASTEST_SLOWEST_GATE_MS = 0.05
MIN_DRIVE_MV, FARTHEST_OUTSIDE_MV = 20, 30
# An equilibrium farther above the lowest reversal is one that a pacemaker circles, and no rest.
HIGHEST_REST_MV = 50


def conventions_of(points: Iterable[Point], given: Container[str]) -> list[str]:
    """For each model, the cautions of one of its cells that has any."""
    cells = (cell for point in points for cell in extreme_cells(point).values())
    by_model = {cell.model: own for cell in cells if (own := [*convention_cautions(cell, given)])}
    return [caution for own in by_model.values() for caution in own]


def convention_cautions(point: Point, given: Container[str]) -> Iterator[str]:
    """A key that is `given` is taken to be meant."""
    cell, name = physiology_of(point), name_of(point.model)
    if unit := _other_unit(point, cell):
        yield f"the model {name} {unit}"
        return
    low, high = cell.reversals
    rest = f"the model {name} rests near {round(cell.rest_mv)} mV"
    misfits = {
        "v_excitatory": point.v_excitatory
        < min(cell.rest_mv, low + HIGHEST_REST_MV) + MIN_DRIVE_MV,
        "v_inhibitory": point.v_inhibitory < min(low, cell.rest_mv - 20) - FARTHEST_OUTSIDE_MV,
        "starting_voltage": point.starting_voltage
        < min(low, cell.rest_mv - 20) - FARTHEST_OUTSIDE_MV,
        "threshold": cell.equations.gates and point.threshold < low < high,
    }
    for key, misfit in misfits.items():
        if misfit and key not in given and not why_no_effect(key, point):
            what = "the synaptic reversal " if key.startswith("v_") else ""
            yield (
                f"{rest}, which {what}{key} = {point.value(key):g} does not fit: if the model "
                f"counts voltages from rest, as in 1952, give {key} in that convention too"
            )


def _other_unit(point: Point, cell: Physiology) -> str | None:
    if 0 < max(map(abs, cell.reversals)) < 0.2:
        return "has no reversal beyond 0.2, as if they were in V; give voltages in mV"
    gate, slowest_ms = cell.slowest_gate
    if gate and slowest_ms < FASTEST_SLOWEST_GATE_MS:
        return (
            f"has no gate slower than {slowest_ms:.2g} ms, as if its times were in seconds; give "
            "rates in 1/ms, and tau_ms in ms"
        )
    if not (conductance := float(cell.steady_conductance(cell.rest_mv))) > 0:
        return None
    rest_ms = point.capacitance / conductance
    slow = rest_ms > SLOWEST_REST_MS and cell.largest_conductance < point.capacitance
    if slow or rest_ms < FASTEST_REST_MS:
        return (
            f"has a membrane time constant of {rest_ms:.3g} ms, as if its conductances were in "
            f"{'S/cm^2' if slow else 'S/m^2'}; give them in mS/cm^2, and the capacitance in uF/cm^2"
        )
    return None

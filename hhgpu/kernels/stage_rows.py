"""The rows in which a coupled neuron keeps its work between stages (kernels/core/coupling)."""

from itertools import accumulate

from hhgpu.kernels.kind import Kind

NODES, STAGES = 3, 4


def stage_rows(kind: Kind) -> dict[str, int]:
    """The kernels' names for them. Each counts from the first of its block."""
    wirings, variables, parts = (
        kind.cell_type.wirings,
        len(kind.cell_type.variables),
        2 + kind.blocks,
    )
    # A graded synapse keeps its relaxations where ETD4RK keeps the first and the fourth of these.
    weights = dict.fromkeys(("relaxation", "half_decay", "half_gain", "g1", "g2"), variables)
    shared = {"held": STAGES * parts, "pulsed": NODES * parts} | weights
    own = dict.fromkeys(("point", "sum", "first", "half"), variables)
    if kind.tangents:
        own |= {"pushed": STAGES, "conductances": NODES * kind.synapse_types}
    rows = {"stage_pushed": 0, "stage_conductances": 0}
    for total, block in (("shared_stage_rows", shared), ("stage_rows", own)):
        names = *(f"stage_{name}" for name in block), total
        rows |= zip(names, accumulate(block.values(), initial=0), strict=True)
    return rows | {
        "max_links": max(len(each.links) for each in wirings),
        "max_signals": 1 + max(len(each.graded) for each in wirings),
        "sends_pulses": int(any(each.sends_pulses for each in wirings)),
    }

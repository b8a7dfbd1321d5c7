"""The C++ that says what reaches each population of a circuit, for cell_types/circuit.h."""

from collections.abc import Sequence

from hhgpu.models.cell_types import Wiring

_STRUCT = """struct wiring_{population} {{
  static constexpr int population = {population}, types = {types}, streams = {streams};
  static constexpr int blocks = {blocks}, model_constants = {model_constants};
  static constexpr int block_constants = {block_constants};
  static HH_INLINE constexpr int type_of_stream(int i) {{ return {type_of_stream}; }}
  static HH_INLINE constexpr int block_of(int i) {{ return {block_of}; }}
  template <class P, class T>
  static HH_INLINE Opened<T> opening(int block, const P& p, T v) {{
{openings}    return {{1.0, 0.0}};
  }}
}};
"""


def wiring_struct(population: int, wiring: Wiring) -> str:
    """One that nothing reaches has a synapse type that stays at 0."""
    blocked = {i: block for i, block in enumerate(wiring.blocks) if block}
    first, openings = wiring.cell_type.derived_constants + len(blocked), ""
    for number, block in enumerate(blocked.values()):
        openings += f"if (block == {number}) {{\n  constexpr int first = {first};\n{block.code}}}\n"
        first += block.constants
    return _STRUCT.format(
        population=population,
        types=max(1, len(wiring.blocks)),
        streams=len(wiring.stream_types),
        blocks=len(blocked),
        model_constants=len(wiring.cell_type.constants),
        block_constants=wiring.block_constants,
        type_of_stream=_choice(list(enumerate(wiring.stream_types)), "0"),
        block_of=_choice([(own, number) for number, own in enumerate(blocked)], "unblocked"),
        openings=openings,
    )


def _choice(cases: Sequence[tuple[int, int]], otherwise: str) -> str:
    return "".join(f"i == {case} ? {value} : " for case, value in cases) + otherwise

// What a network does before its first launch.
#pragma once
#include "inputs.h"
#include "measure/measure.h"
#include "noise.h"

namespace hh {

// The capacitance and the given constants follow the rows of the derived ones.
template <class Neuron>
HH_INLINE void derive_own(const Batch& batch, i64 offset) {
  const Cell cell{batch.cells, offset};
  const i64 first = batch.first_constant_row, capacitance = first + max_derived_constants;
  double given[max_model_constants] = {}, derived[Neuron::derived_constants];
  for (i64 row = capacitance + 1; row < batch.rows; ++row)
    given[row - capacitance - 1] = cell.wide(row);
  Neuron::derive(given, cell.wide(capacitance), derived);
  for (int i = 0; i < Neuron::derived_constants; ++i) {
    cell[first + i] = derived[i];
    if (steps_whole) Cell{batch.shadow, offset}[first + i] = derived[i];
  }
}

template <class Neuron>
HH_INLINE void derive_for(const Network& network) {
  const Constants& constants =
      is_circuit ? network.populations[Wiring<Neuron>::population].constants : network.constants;
  derive_parameters<Neuron>(constants, const_cast<Parameters&>(parameters_of<Neuron>(network)));
}

template <class Neuron>
HH_INLINE void start_neuron(const Batch& batch, const Network& network, Cell cell) {
  const i64 now = side_of(0);
  for (int s = 0; s < input_streams; ++s) {
    const bool fed = cell.wide(row_poisson_interval + s) != never;
    cell.wide(now + row_poisson_ms + s) = fed ? poisson_wait(cell, s, 0.0) : never;
  }
  if (has_noise) start_noise(cell);
  const bool is_given = is_circuit ? network.populations[population_of(cell)].has_initial_state
                                   : network.has_initial_state;
  if (is_given) return;
  const auto& p = constants_of(batch, parameters_of<Neuron>(network), cell);
  store_membrane(cell, now, Neuron::start(p, load_membrane<Neuron>(cell, now)));
}

// Derive the parameters. At time 0, also draw the first inputs, perturb the orbits, and measure.
template <class Neuron, class Team>
HH_INLINE void start(const Batch& batch, i64 index, i64 step, const Team& team) {
  const Network& network = batch.network[index];
  team.each(1, [&](i64) {
    CellTypes<Neuron>::each([&](auto tag) HH_INLINED { derive_for<HH_NEURON(tag)>(network); });
  });
  const i64 slots = network.neurons * batch.orbits_per_network;
  if constexpr (has_own_constants) {
    team.each(slots, [&](i64 i) {
      const i64 offset = offset_of(batch, network.first_slot + i);
      with_cell_type<Neuron>({batch.cells, offset}, [&](auto tag) HH_INLINED {
        derive_own<HH_NEURON(tag)>(batch, offset);
      });
    });
  }
  if (step > 0) return;
  const i64 now = side_of(0);
  team.each(slots, [&](i64 i) {
    const Cell cell = cell_at(batch, network.first_slot + i);
    with_cell_type<Neuron>(
        cell, [&](auto tag) HH_INLINED { start_neuron<HH_NEURON(tag)>(batch, network, cell); });
  });
  team.each(network.neurons, [&](i64 i) { Perturbations{batch, network, now}.start(i); });
  measure<Neuron>(batch, index, 0, team);
}

}  // namespace hh

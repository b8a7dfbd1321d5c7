// What a network does before its first launch.
#pragma once
#include "inputs.h"
#include "measure/measure.h"

namespace hh {

// Make the model. At time 0, also draw the first inputs, perturb the orbits, and measure.
template <class Team>
HH_INLINE void start(const Batch& batch, i64 index, i64 step, const Team& team) {
  Network& network = batch.network[index];
  team.each(1,
            [&](i64) { *reinterpret_cast<Model*>(network.model) = make_model(network.constants); });
  if (step > 0) return;
  team.each(network.neurons * batch.orbits_per_network, [&](i64 i) {
    const Cell cell = cell_at(batch, network.first_slot + i);
    cell[row_poisson_ms] = cell[row_poisson_interval] == never ? never : poisson_wait(cell, 0.0);
    if (i >= network.neurons) perturb(cell, i / network.neurons);
  });
  measure(batch, index, 0, team);
}

}  // namespace hh

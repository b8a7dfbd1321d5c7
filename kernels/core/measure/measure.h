// What happens between two steps.
#pragma once
#include "lyapunov.h"
#include "schedule.h"

namespace hh {

constexpr int traced_values = variables + 4;  // the membrane, then G and H of each type

HH_INLINE void sample(Cell cell, i64 side, double* values) {
  // A frozen neuron holds its reset values, which are not its state yet.
  const bool frozen = Method::freezes && cell[side + row_stiff_end] > 0;
  constexpr u64 not_a_number = 0x7FF8000000000000;
  for (int i = 0; i < variables; ++i)
    values[i] = frozen ? from_bits(not_a_number) : widen(cell[side + row_v + i]);
  for (int i = 0; i < 4; ++i) values[variables + i] = widen(cell[side + row_g_excitatory + i]);
}

// Measure one network before step `step`, or after the last step.
template <class Team>
HH_ONCE void measure(const Batch& batch, i64 index, i64 step, const Team& team) {
  const Clock& clock = batch.clock;
  const Network& network = batch.network[index];
  const i64 now = side_of(step);
  if (step == clock.steps) {  // any other state is checked by the step that starts from it
    team.each(network.neurons, [&](i64 i) {
      const Membrane<Real> x = load_membrane(cell_at(batch, network.first_slot + i), now);
      Real gates = 0;
      for (int gate = 1; gate < variables; ++gate) gates += magnitude(x[gate]);
      if (blown_up(x[0]) || !(gates < double(variables))) mark_diverged(batch, index, step);
    });
  }
  if (trace_due(clock, step)) {
    const i64 first = (step / clock.trace_every - batch.first_sample) * batch.traced_count;
    team.each(network.traced_count, [&](i64 i) {
      sample(cell_at(batch, network.first_slot + network.traced[i]), now,
             batch.traces + (first + network.first_traced + i) * traced_values);
    });
  }
  if (renormalisation_due(clock, step)) renormalise(batch, index, step, team);
}

}  // namespace hh

// What happens between two steps.
#pragma once
#include "field.h"
#include "lyapunov.h"
#include "schedule.h"

namespace hh {

// A trace's values: the membrane, then G and H of each type.
HH_INLINE void sample(Cell cell, i64 side, double* values) {
  // A frozen neuron holds its reset values, which are not its state yet.
  const bool frozen = Method::freezes && cell[side + row_refractory_end] > 0;
  constexpr u64 not_a_number = 0x7FF8000000000000;
  for (int i = 0; i < traced_values; ++i) {
    const bool unknown = frozen && i < max_variables;
    values[i] = unknown ? from_bits(not_a_number) : widen(cell[side + row_v + i]);
  }
}

// Measure one network before step `step`, or after the last step.
template <class Neuron, class Team>
HH_ONCE void measure(const Batch& batch, i64 index, i64 step, const Team& team) {
  const Clock& clock = batch.clock;
  const Network& network = batch.network[index];
  const i64 now = side_of(step);
  if (step == clock.steps) {  // any other state is checked by the step that starts from it
    team.each(network.neurons, [&](i64 i) {
      const Cell cell = cell_at(batch, network.first_slot + i);
      with_cell_type<Neuron>(cell, [&](auto tag) HH_INLINED {
        using Own = HH_NEURON(tag);
        const auto x = load_membrane<Own>(cell, now);
        if (blown_up(x[0]) || !Own::is_sane(x)) mark_diverged(batch, index, step);
      });
    });
  }
  if (trace_due(clock, step)) {
    const i64 first = (step / clock.trace_every - batch.first_sample) * batch.traced_count;
    team.each(network.traced_count, [&](i64 i) {
      sample(cell_at(batch, network.first_slot + network.traced[i]), now,
             batch.traces + (first + network.first_traced + i) * traced_values);
    });
  }
  if (field_due(clock, step)) sample_field(batch, index, step, team);
  if (renormalisation_due(clock, step)) renormalise(batch, index, step, team);
}

// The networks from `first` up to `last`.
template <class Neuron, class Team>
HH_INLINE void measure_all(const Batch& batch, i64 first, i64 last, i64 step, const Team& team) {
  if (!measurement_due(batch.clock, step)) return;
  for (i64 i = first; i < last; ++i) measure<Neuron>(batch, i, step, team);
}

}  // namespace hh

// A spike under a method that freezes: the neuron gets the values with which it will wake.
#pragma once
#include "methods/library.h"
#include "tangent.h"

namespace hh {

// What a spike looked up, and with which state and current at the threshold.
struct Reset {
  Tabled<Real> before;
  Real current;
  Tabled<double> after;
  bool found;
};

// The change in (I, m, h, n) at the threshold, which the vector reaches later by d.wake.
template <class Neuron>
HH_INLINE Tabled<Real> change_at_threshold(const Parameters& params, const Tangent<Neuron, Real>& d,
                                           const Tabled<Real>& pace,
                                           const Synapse<Real> (&synapse)[synapse_types]) {
  Tabled<Real> change = mul_add(d.wake, pace, d.membrane);
  change[0] = 0;
  for (int type = 0; type < synapse_types; ++type) {
    const SynapseType& own = params.synapse[type];
    const Real g = mul_add(d.wake, Shape::growth(own, synapse[type]), d.synapse[type].g);
    change[0] = mul_add(g, own.reversal - params.threshold, change[0]);
  }
  return change;
}

// A difference along the change, which must stay on its side of the table's edge.
template <class Neuron>
HH_INLINE Tabled<Real> change_of_reset(const Network& network, const Reset& reset,
                                       const Tabled<Real>& change) {
  double size = 1e-150;
  for (int i = 0; i < Neuron::variables; ++i) size += widen(abs(change[i]));
  double reach = 1e-7 / size;
  Tabled<double> moved;
  for (bool is_last_try = false;; is_last_try = true, reach = -reach) {
    moved = mul_add(reach, widened(change), widened(reset.before));
    const double nearby = mul_add(reach, widen(change[0]), widen(reset.current));
    const bool found =
        reset_after_spike<Neuron>(parameters_of<Neuron>(network), network.library, nearby, moved);
    if (found == reset.found || is_last_try) break;
  }
  Tabled<Real> result;
  for (int i = 0; i < Neuron::variables; ++i) result[i] = (moved[i] - reset.after[i]) / reach;
  return result;
}

template <class Neuron>
HH_INLINE void freeze(const Batch& batch, const Network& network, const Step& step, Cell cell) {
  const Parameters& params = parameters_of<Neuron>(network);
  Synapse<Real> synapse[synapse_types];
  load_synapses(cell, step.now, synapse);
  Reset reset;
  reset.before = load_membrane<Neuron>(cell, step.now);
  reset.current = input_current(params, params.threshold, cell[row_current], synapse);
  reset.after = widened(reset.before);
  reset.found =
      reset_after_spike<Neuron>(params, network.library, widen(reset.current), reset.after);
  if (!reset.found) cell[row_misses] += 1;
  if constexpr (has_tangents) {
    const Tabled<Real> pace = slope<Neuron>(params.neuron, reset.before, Channel<Real>{}).value;
    for (i64 vector = 0; vector < batch.vectors; ++vector) {
      auto d = load_tangent<Neuron>(cell, tangent_side(batch, vector, step.now));
      d.wake = cell.wide(vector_row(batch, vector) + tangent_shift);
      d.membrane =
          change_of_reset<Neuron>(network, reset, change_at_threshold(params, d, pace, synapse));
      store_tangent(cell, tangent_side(batch, vector, step.now), d);
      const i64 next = tangent_side(batch, vector, step.next);
      for (int i = 0; i < Neuron::variables; ++i) cell[next + tangent_v + i] = d.membrane[i];
      cell[next + tangent_wake] = d.wake;
    }
  }
  HH_EACH(i, Neuron::variables)
    cell[step.now + row_v + i] = cell[step.next + row_v + i] = reset.after[i];
}

}  // namespace hh

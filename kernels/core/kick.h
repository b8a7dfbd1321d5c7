// Order 2 adds a step's inputs at its end. One that changes dV/dt at once, as a stimulus and an
// exponential synapse do, has by then moved V too; without that the order would be 1.
#pragma once
#include "tangent.h"

namespace hh {

// `missed` is the channel's integral over the time since the input.
template <class C, class T>
HH_INLINE void kick(const Batch& batch, const Model& model, const Step& step, const C& cell,
                    Mask<T> due, const Channel<T>& missed) {
  const T per_c = constants_of(batch, model, cell)[inverse_capacitance];
  const T v = cell.get(step.next + row_v), kept = mul_add(-missed.conductance, per_c, 1.0);
  const T moved = mul_add(v, kept, missed.source * per_c);
  // Only a segment can cross the threshold, or the spike would be lost or doubled.
  const Mask<T> was_below = v < model.threshold, is_below = moved < model.threshold;
  due = due & ((was_below & is_below) | !(was_below | is_below));
  if (Method::freezes) due = due & !(cell.get(step.next + row_stiff_end) > 0.0);
  cell.set(step.next + row_v, select(due, moved, v));
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    const i64 row = tangent_side(batch, vector, step.next) + tangent_v;
    cell.set(row, cell.get(row) * select(due, kept, 1.0));
  }
}

template <class C, class T>
HH_INLINE void kick_by_pulse(const Batch& batch, const Model& model, const Step& step,
                             const C& cell, Mask<T> due, int type, T size, const Decay<T>& since) {
  if constexpr (has_exponential_synapses) {
    const T conductance = size * since.feed;
    kick(batch, model, step, cell, due,
         Channel<T>{conductance, conductance * model.synapse[type].reversal});
  }
}

}  // namespace hh

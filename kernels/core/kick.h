// Order 2 adds a step's inputs at its end. One that changes dV/dt at once, as a stimulus and an
// exponential synapse do, has by then moved V too; without that the order would be 1.
#pragma once
#include "tangent.h"

namespace hh {

// A kick has moved V from `v` to `moved` over the last `age` of the step. If that is across the
// threshold, it makes a spike, or takes back one that would have come after the input.
template <class C, class T>
HH_INLINE void cross_by_kick(const Batch& batch, const Model& model, const Step& step,
                             const C& cell, Mask<T> due, T age, T v, T moved) {
  const Mask<T> was_below = v < model.threshold, is_below = moved < model.threshold;
  const Mask<T> rose = due & was_below & !is_below, fell = due & is_below & !was_below;
  if (!any(rose | fell)) return;
  const T input_time = step.length - age, candidate = cell.get(row_spike);
  const T own_pace = larger(v - cell.get(step.now + row_v), 0.0) / step.length;
  const T pace = own_pace + (moved - v) / larger(age, 1e-30);
  const T time = larger(step.length - (moved - model.threshold) / pace, input_time);
  const Mask<T> fires = rose & (candidate == never) & (time >= cell.get(step.now + row_stiff_end));
  cell.set(row_spike,
           select(fires, time, select(fell & (candidate > input_time), never, candidate)));
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    const T shift = -cell.get(tangent_side(batch, vector, step.next) + tangent_v) / pace;
    const i64 row = vector_row(batch, vector) + tangent_shift;
    cell.set_wide(row, select(widen(fires), widen(shift), cell.get_wide(row)));
  }
}

// `missed` is the channel's integral over the `age` of the input.
template <class C, class T>
HH_INLINE void kick(const Batch& batch, const Model& model, const Step& step, const C& cell,
                    Mask<T> due, T age, const Channel<T>& missed) {
  const T per_c = constants_of(batch, model, cell)[inverse_capacitance];
  const T v = cell.get(step.next + row_v), kept = mul_add(-missed.conductance, per_c, 1.0);
  const T moved = mul_add(v, kept, missed.source * per_c);
  if (Method::freezes) due = due & !(cell.get(step.next + row_stiff_end) > 0.0);
  cell.set(step.next + row_v, select(due, moved, v));
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    const i64 row = tangent_side(batch, vector, step.next) + tangent_v;
    cell.set(row, cell.get(row) * select(due, kept, 1.0));
  }
  cross_by_kick(batch, model, step, cell, due, age, v, moved);
}

template <class C, class T>
HH_INLINE void kick_by_pulse(const Batch& batch, const Model& model, const Step& step,
                             const C& cell, Mask<T> due, int type, T size, T age,
                             const Decay<T>& since) {
  if constexpr (has_exponential_synapses) {
    const T conductance = size * since.feed;
    kick(batch, model, step, cell, due, age,
         Channel<T>{conductance, conductance * model.synapse[type].reversal});
  }
}

}  // namespace hh

// Order 2: a step is never split, and its inputs and pulses are added at its end, as what they have
// become by then. One that changes dV/dt at once, as a stimulus and a jump of G do, has by then
// kicked V too; without that the order would be 1.
#pragma once
#include "split.h"

namespace hh {

constexpr bool has_kicks = has_stimulus || Shape::jumps;

// A kick has moved V from `v` to `moved` over the last `age` of the step. If that is across the
// threshold, it makes a spike, or takes back one that would have come after the input.
template <class In, class T>
HH_INLINE void cross_by_kick(const In& in, Mask<T> due, T age, T v, T moved) {
  const auto& cell = in.cell;
  const Step& step = in.step;
  const Mask<T> rose = due & crosses(in, v, moved), fell = due & crosses(in, moved, v);
  if (!any(rose | fell)) return;
  const T input_time = step.length - age, candidate = cell.get(row_spike);
  const T own_pace = max(v - cell.get(step.now + row_v), 0.0) / step.length;
  const T pace = own_pace + (moved - v) / max(age, 1e-30);
  const T time = max(step.length - (moved - in.threshold()) / pace, input_time);
  const Mask<T> fires =
      armed(in, rose) & (candidate == never) & (time >= cell.get(step.now + row_refractory_end));
  cell.set(row_spike,
           select(fires, time, select(fell & (candidate > input_time), never, candidate)));
  for (i64 vector = 0; has_tangents && vector < in.batch.vectors; ++vector) {
    const T shift = -cell.get(tangent_side(in.batch, vector, step.next) + tangent_v) / pace;
    const i64 row = vector_row(in.batch, vector) + tangent_shift;
    cell.set_wide(row, select(widen(fires), widen(shift), cell.get_wide(row)));
  }
}

// `missed` is the channel's integral over the `age` of the input.
template <class In, class T>
HH_INLINE void kick(const In& in, Mask<T> due, T age, const Channel<T>& missed) {
  const auto& cell = in.cell;
  const i64 next = in.step.next;
  const T per_c = in.p[inverse_capacitance];
  const T v = cell.get(next + row_v), kept = mul_add(-missed.conductance, per_c, 1.0);
  const T moved = mul_add(v, kept, missed.forcing * per_c);
  if (Method::freezes) due = due & !(cell.get(next + row_refractory_end) > 0.0);
  cell.set(next + row_v, select(due, moved, v));
  for (i64 vector = 0; has_tangents && vector < in.batch.vectors; ++vector) {
    const i64 row = tangent_side(in.batch, vector, next) + tangent_v;
    cell.set(row, cell.get(row) * select(due, kept, 1.0));
  }
  cross_by_kick(in, due, age, v, moved);
}

template <class In, class T>
HH_INLINE void kick_by_pulse(const In& in, Mask<T> due, int type, T size, T age,
                             const Decay<T>& since) {
  if constexpr (Shape::jumps) {
    const T conductance = size * since.feed;
    kick(in, due, age, Channel<T>{conductance, conductance * in.params.synapse[type].reversal});
  }
}

namespace steppings {

struct Late {
  static constexpr bool splits = false;

  template <class In, class T = typename In::T>
  static HH_INLINE void after_trial(const In& in) {
    const auto& cell = in.cell;
    const Step& step = in.step;
    constexpr int input_type = 0;  // no circuit takes this step
    Inputs<T> inputs = load_inputs(in.batch, cell, step.next);
    Stream<T>& stream = inputs.stream[0];
    Synapse<T> s = load_synapse(cell, step.next + row_g, input_type);
    for (Mask<T> due; any(due = next_pulse(stream, step) <= step.length);) {
      const T age = select(due, step.length - next_pulse(stream, step), 0.0);
      const T size = cell.get(row_input_strength);
      const Decay<T> since = Shape::decay_over(in.params.synapse[input_type], age);
      s = select(due, Shape::with_late_pulse(s, size, since), s);
      kick_by_pulse(in, due, input_type, size, age, since);
      pass_pulse(in.batch, cell, due, 0, stream);
    }
    for (Mask<T> due; has_stimulus && any(due = next_edge(inputs, step) <= step.length);) {
      const T age = select(due, step.length - next_edge(inputs, step), 0.0),
              before = inputs.stimulus;
      pass_edge(in.batch, cell, due, inputs);
      kick(in, due, age, Channel<T>{0.0, (inputs.stimulus - before) * age});
    }
    store_synapse(cell, step.next + row_g, input_type, s);
    store_inputs(in.batch, cell, step.next, inputs);
  }

  struct Pulse {
    const Real age;
    const Decay<Real> since;

    HH_INLINE Pulse(const Parameters& params, const Step& step, const Delivery& pulse)
        : age(step.length - pulse.time),
          since(Shape::decay_over(params.synapse[pulse.type], age)) {}

    template <class In>
    HH_INLINE void deliver(const In& in, const Delivery& pulse) const {
      const i64 first = in.step.next + row_g;
      const Synapse<Real> before = load_synapse(in.cell, first, pulse.type);
      store_synapse(in.cell, first, pulse.type, Shape::with_late_pulse(before, pulse.size, since));
      shift_tangents(in, pulse, since, in.step.next);
      kick_by_pulse(in, true, pulse.type, pulse.size, age, since);
    }
  };
};

}  // namespace steppings
}  // namespace hh

// The sums of the Effects that reach a neuron in a step: first the spikes' pulses in their
// order, and then its own inputs. They are 0 between steps.
//
// A cell has a sum for each synapse type, one for a stimulus, and one for each type in each tangent
// vector. A sum's first four rows hold each slot's four numbers side by side, so that one vector
// instruction adds a pulse. The fifth is an ordinary row, for H.
#pragma once
#include "../../inputs.h"
#include "../../pulse.h"
#include "moments.h"

namespace hh {

HH_INLINE i64 sum_row(i64 sum) { return first_sum_row + sum * sum_rows; }
constexpr int stimulus_sum = synapse_types, first_vector_sum = stimulus_sum + has_stimulus;

HH_INLINE i64 vector_sum(i64 vector, int type) {
  return first_vector_sum + vector * synapse_types + type;
}

// In Reals, from the first cell.
HH_INLINE i64 quad_offset(i64 offset) {
  return narrow_offset(offset) + 3 * i64(u64(offset) % group_size);
}

HH_INLINE i64 h_row(i64 sum) { return sum_row(sum) + 4; }

// Those of one slot. cpu/sums.h has the same for vectors of slots.
struct Sums {
  Real* quads;
  Cell cell;
  HH_INLINE Real get(i64 sum, int i) const { return quads[sum_row(sum) * narrow_pitch + i]; }
  HH_INLINE void set(i64 sum, int i, Real x) const { quads[sum_row(sum) * narrow_pitch + i] = x; }
};

HH_INLINE Sums sums_at(double* cells, i64 offset) {
  return {reinterpret_cast<Real*>(cells) + quad_offset(offset), {cells, offset}};
}

HH_INLINE Sums sums_of(const Batch& batch, const Cell& cell) {
  return sums_at(batch.cells, cell.wide_first - batch.cells);
}

// A cell that reads other sums than its own.
struct CellWithSums : Cell {
  Sums sums;
};
HH_INLINE Sums sums_of(const Batch&, const CellWithSums& cell) { return cell.sums; }

template <class C, class T = typename C::Number>
HH_INLINE void add_to_sum(const Batch& batch, const C& cell, i64 sum, const Effect<T>& effect) {
  const auto sums = sums_of(batch, cell);
  Effect<T> before;
  HH_EACH(i, 4) before.quad[i] = sums.get(sum, i);
  if (Shape::rises) cell.set(h_row(sum), cell.get(h_row(sum)) + effect.h);
  HH_EACH(i, 4) sums.set(sum, i, before.quad[i] + effect.quad[i]);
}

HH_INLINE void clear_sums(const Batch& batch, Cell cell) {
  const Sums sums = sums_of(batch, cell);
  for (i64 sum = 0; sum < vector_sum(has_tangents ? batch.vectors : 0, 0); ++sum) {
    HH_EACH(i, 4) sums.set(sum, i, 0);
    cell[h_row(sum)] = 0;
  }
}

// A spike's pulse, for all its targets.
struct PulseEffects {
  Effect<Real> own, by_time;

  HH_INLINE PulseEffects(const Step& step, const Pulse& pulse) {
    const SynapseType& type = parameters_of(*pulse.network, pulse.population).synapse[pulse.type];
    const Real age = step.length - Real(pulse.spike.time);
    const Response<Real> response = Shape::response(type, age);
    own = effect_of(response, age, step.length);
    if (has_tangents) by_time = effect_of_later(type, response, age, step.length);
  }

  // Calls add(sum, effect of size 1) for each sum that the pulse enters.
  template <class Add>
  HH_INLINE void each_sum(const Batch& batch, const Delivery& pulse, Add add) const {
    add(pulse.type, own);
    for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
      add(vector_sum(vector, pulse.type),
          scaled(by_time, Real(pulse.shifts[vector * pulse.shift_stride])));
    }
  }

  HH_INLINE void deliver(const Batch& batch, Cell cell, const Delivery& pulse) const {
    each_sum(batch, pulse, [&](i64 sum, const Effect<Real>& effect) HH_INLINED {
      add_to_sum(batch, cell, sum, scaled(effect, pulse.size));
    });
  }
};

// Add each lane's next pulse and edge, if they are in this step, and pass them on the trial side.
// Returns the lanes that have more.
template <class In, class T = typename In::T>
HH_INLINE Mask<T> add_next_inputs(const In& in) {
  const Step& step = in.step;
  Inputs<T> inputs = load_inputs(in.batch, in.cell, step.next);
  using Own = Wiring<typename In::Neuron>;
  HH_EACH(s, Own::streams) {
    const Mask<T> due = next_pulse(inputs.stream[s], step) <= step.length;
    if (!any(due)) continue;
    const int type = Own::type_of_stream(s);
    const T age = select(due, step.length - next_pulse(inputs.stream[s], step), 0.0);
    const Effect<T> effect =
        effect_of(Shape::response(in.params.synapse[type], age), age, step.length);
    add_to_sum(in.batch, in.cell, type,
               scaled(effect, select(due, in.cell.get(row_input_strength + s), 0.0)));
    pass_pulse(in.batch, in.cell, due, s, inputs.stream[s]);
  }
  if (const Mask<T> due = next_edge(inputs, step) <= step.length; has_stimulus && any(due)) {
    const T age = select(due, step.length - next_edge(inputs, step), 0.0), before = inputs.stimulus;
    pass_edge(in.batch, in.cell, due, inputs);
    add_to_sum(in.batch, in.cell, stimulus_sum,
               scaled(effect_of_edge(age, step.length), inputs.stimulus - before));
  }
  store_inputs(in.batch, in.cell, step.next, inputs);
  return next_input(inputs, step) <= step.length;
}

}  // namespace hh

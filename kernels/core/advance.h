// Advance a neuron from one time to another, segment by segment.
#pragma once
#include "inputs.h"
#include "segment.h"

namespace hh {

// Whether a segment ends where the stiff period does. It keeps the change of scheme from jumping
// between neighbouring orbits; order 2 splits only where a frozen neuron has to wake.
HH_INLINE bool splits_at_stiff_end(const Batch& batch) {
  return Method::freezes || (Method::minds_stiffness && batch.order == 4);
}

template <class T>
struct Opening {
  T stiff_end, current;
  Mask<Wide<T>> has_input;
};

// Begin a step: copy to the trial side what stays as it is unless an input or a spike comes.
// The caller does the same for the membrane of a frozen neuron.
template <class C, class T = typename C::Number>
HH_INLINE Opening<T> open_step(const Batch& batch, const Step& step, const C& cell) {
  const Inputs<T> inputs = load_inputs(batch, cell, step.now);
  const T stiff_end = cell.get(step.now + row_stiff_end);
  store_inputs(batch, cell, step.next, inputs);
  cell.set(step.next + row_stiff_end, carried_over(stiff_end, step));
  cell.set(step.next + row_time, 0.0);
  if (in_single && step.index % 1024 == 0) {
    cell.set_wide(row_earlier_calls, cell.get_wide(row_earlier_calls) + widen(cell.get(row_calls)));
    cell.set(row_calls, 0.0);
  }
  return {stiff_end, steady_current(cell, inputs), expecting_input(batch, step, cell)};
}

enum class Pass {
  move,   // to the time of a spike, for good
  trial,  // to the end of the step, on the other side; leaves a candidate spike if there is one
};

// Returns a bit for each lane that has a candidate spike.
template <class C>
HH_ONCE auto advance(const Batch& batch, const Model& model, const Step& step, const C cell,
                     Pass pass, const typename C::Number& until) {
  using T = typename C::Number;
  const bool trial = pass == Pass::trial, splits = batch.order == 4;
  State<T, synapse_types> x;
  load_synapses(cell, step.now, x.synapse);
  x.stiff_end = cell.get(step.now + row_stiff_end);
  const bool fed = splits && any(expecting_input(batch, step, cell));
  Inputs<T> inputs = {};
  if (fed || has_stimulus) inputs = load_inputs(batch, cell, step.now);
  T time = cell.get(step.now + row_time);

  // Of a neuron that stays frozen, only the synapses change.
  const bool awake = !Method::freezes || any(x.stiff_end < until);
  T calls = 0.0, current = 0.0;
  x.membrane = {};
  if (awake) {
    x.membrane = load_membrane(cell, step.now);
    calls = cell.get(row_calls);
    current = steady_current(cell, inputs);
  }
  const i64 side = trial ? step.next : step.now;
  const auto& p = constants_of(batch, model, cell);
  Segment<C, decltype(p)> segment{batch, model, step, p, cell, step.now, side};

  // A candidate that has been reached stands, wherever V lands: this is how exact ties all fire.
  const T candidate = cell.get(row_spike);
  T spike = select(candidate <= (trial ? time : until), candidate, never);

  for (;;) {
    if (fed) receive_inputs(batch, step, cell, time, inputs, x.synapse[excitatory]);
    if (has_stimulus) current = steady_current(cell, inputs);
    Mask<T> moving = time < until;
    // What follows a candidate spike would be computed again.
    if (trial && splits) moving = moving & (spike == never);
    if (!any(moving)) break;
    T end = fed ? smaller(until, next_input(inputs, step)) : until;
    if (splits_at_stiff_end(batch)) {
      end = select(time < x.stiff_end, smaller(end, x.stiff_end), end);
    }
    const Mask<T> watched = moving & (spike == never);
    spike = smaller(spike, segment.take(current, moving, watched, time, end, x, calls));
    time = select(moving, end, time);
  }

  // A neuron that a move carried over the threshold fires where it landed.
  if (!trial) spike = select(spike == never, spike, until);
  if (any(spike != candidate)) cell.set(row_spike, spike);
  if (segment.from_side != side) segment.each_vector([](Tangent<T>&, i64) {});
  if (awake) {
    store_membrane(cell, side, x.membrane);
    cell.set(row_calls, calls);
  }
  store_synapses(cell, step, side, x.synapse);
  if (fed) store_inputs(batch, cell, step.next, inputs);
  if (!trial) {
    if (fed) store_inputs(batch, cell, step.now, inputs);
    cell.set(step.now + row_time, time);
  }
  return lane_bits(spike != never);
}

}  // namespace hh

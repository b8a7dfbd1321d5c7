// Advance a neuron from one time to another, segment by segment.
#pragma once
#include "inputs.h"
#include "segment.h"

namespace hh {

template <class T>
struct Opening {
  T refractory_end, current;
  Mask<Wide<T>> has_input;
};

// Begin a step: copy to the trial side what stays as it is unless an input or a spike comes.
// The caller does the same for the membrane of a frozen neuron, and opens the noise.
template <class In, class T = typename In::T>
HH_INLINE Opening<T> open_step(const In& in) {
  const Batch& batch = in.batch;
  const Step& step = in.step;
  const auto& cell = in.cell;
  const Inputs<T> inputs = load_inputs(batch, cell, step.now);
  const T refractory_end = cell.get(step.now + row_refractory_end);
  store_inputs(batch, cell, step.next, inputs);
  cell.set(step.next + row_refractory_end, carried_over(refractory_end, step));
  cell.set(step.next + row_time, 0.0);
  if (in_single && step.index % 1024 == 0) {  // a float would stop counting
    const i64 row = calls_row(step.now);
    cell.set_wide(row_earlier_calls, cell.get_wide(row_earlier_calls) + widen(cell.get(row)));
    cell.set(row, 0.0);
  }
  if (steps_whole && Method::freezes) cell.set(calls_row(step.next), cell.get(calls_row(step.now)));
  return {refractory_end, steady_current(in, inputs), expecting_input(batch, step, cell)};
}

// No pulse comes within a segment of a split step. StepPulses is what comes within a whole one.
struct NoPulses {
  static constexpr bool can_time_spikes = true;

  template <class In, class X, class... Where>
  static HH_INLINE const X& onto(const In&, const X& x, Where...) {
    return x;
  }
};

// What else acts on a neuron within a segment. coupling/held.h says it for a coupled one.
template <class Neuron>
struct Surroundings : NoPulses {};

enum class Pass {
  move,   // to the time of a spike, for good
  trial,  // to the end of the step, on the other side; leaves a candidate spike if there is one
};

// Of a neuron that stays frozen up to `until`, only the synapses change. Returns whether any wakes.
template <class In, class Neuron, class T>
HH_INLINE bool load_state(const In& in, const Inputs<T>& inputs, T until, State<Neuron, T>& x) {
  const i64 now = in.step.now;
  load_synapses(in.cell, now, x.synapse);
  x.time = in.cell.get(now + row_time);
  x.refractory_end = in.cell.get(now + row_refractory_end);
  if (Method::freezes && !any(x.refractory_end < until)) {
    HH_EACH(i, Neuron::variables) x.membrane[i] = 0.0;
    x.calls = x.current = 0.0;
    return false;
  }
  x.membrane = load_membrane<Neuron>(in.cell, now);
  x.calls = in.cell.get(calls_row(now));
  x.current = steady_current(in, inputs);
  return true;
}

template <class In, class Neuron, class T>
HH_INLINE void store_state(const In& in, i64 side, bool awake, State<Neuron, T>& x,
                           Vectors<In>& vectors) {
  if (vectors.from_side != side) vectors.each([](auto&, i64) {});
  if (awake) {
    store_membrane(in.cell, side, x.membrane);
    in.cell.set(calls_row(side), x.calls);
  }
  store_synapses(in.cell, in.step, side, x.synapse);
}

// A frozen neuron has to wake at the end of its refractory period. Where steps are split anyway,
// a segment ends there too, so that the scheme does not change later in a neighbouring orbit.
template <class Neuron, class T>
HH_INLINE T up_to_refractory_end(const State<Neuron, T>& x, T limit, bool splits) {
  if (!Method::freezes && !(Method::minds_stiffness && splits)) return limit;
  return select(x.time < x.refractory_end, min(limit, x.refractory_end), limit);
}

// The paper's Algorithm 1 for one neuron: integrate from one input to the next, and look for a
// spike in each segment. Unless the stepping `splits`, inputs are left to it, and a trial goes on
// past its spike. Returns a bit for each lane that has a candidate spike.
template <class Neuron, class C>
HH_ONCE auto advance(const Batch& batch, const Parameters& params, const Step& step, const C cell,
                     Pass pass, const typename C::Number& until, bool splits) {
  using T = typename C::Number;
  const Context<Neuron, C> in{batch, params, step, cell};
  const bool trial = pass == Pass::trial, fed = splits && any(expecting_input(batch, step, cell));
  const i64 side = trial ? step.next : step.now;
  Inputs<T> inputs = {};
  if (fed || has_stimulus) inputs = load_inputs(batch, cell, step.now);
  State<Neuron, T> x;
  const bool awake = load_state(in, inputs, until, x);
  Vectors<Context<Neuron, C>> vectors{in, step.now, side};

  // A candidate that has been reached stands, wherever V lands: this is how exact ties all fire.
  const T candidate = cell.get(row_spike);
  T spike = select(candidate <= (trial ? x.time : until), candidate, never);

  for (;;) {
    if (fed) receive_inputs(in, x.time, inputs, x.synapse);
    if (has_stimulus) x.current = steady_current(in, inputs);
    Mask<T> moving = x.time < until;
    // What follows a candidate spike would be computed again.
    if (trial && splits) moving = moving & (spike == never);
    if (!any(moving)) break;
    const T limit =
        up_to_refractory_end(x, fed ? min(until, next_input(inputs, step)) : until, splits);
    const Mask<T> watched = moving & (spike == never);
    spike =
        min(spike, take_segment(in, x, vectors, Surroundings<Neuron>(), moving, watched, limit));
  }

  // A neuron that a move carried over the threshold fires where it landed.
  if (!trial) spike = select(spike == never, spike, until);
  if (any(spike != candidate)) cell.set(row_spike, spike);
  store_state(in, side, awake, x, vectors);
  if (fed) store_inputs(batch, cell, step.next, inputs);
  if (!trial) {
    if (fed) store_inputs(batch, cell, step.now, inputs);
    cell.set(step.now + row_time, x.time);
  }
  return lane_bits(spike != never);
}

}  // namespace hh

// Advance a neuron from one time to another, segment by segment.
#pragma once
#include "inputs.h"
#include "spike_time.h"

namespace hh {

template <class T, int Types>
HH_INLINE Channel<T> with_synapses(const Model& model, Channel<T> passive,
                                   const Synapse<T> (&synapse)[Types]) {
  for (int type = 0; type < Types; ++type) {
    passive = with_synapse(model, passive, type, synapse[type].g);
  }
  return passive;
}

// dG/dt is at most H.
template <class T, int Types>
HH_INLINE T surge_of(const Model& model, const Synapse<T> (&synapse)[Types]) {
  T total = synapse[0].h;
  for (int type = 1; type < Types; ++type) total = total + synapse[type].h;
  return total * model.inverse_capacitance;
}

// Take the synapses through a segment, given their decay over half of it.
template <class T, int Types, class Factor>
HH_INLINE Drive<T> advance_synapses(const Model& model, const Channel<T>& passive,
                                    const Decay<Factor>* half, Synapse<T> (&synapse)[Types]) {
  Drive<T> drive;
  drive.start = with_synapses(model, passive, synapse);
  for (int type = 0; type < Types; ++type) synapse[type] = decayed(synapse[type], half[type]);
  drive.middle = with_synapses(model, passive, synapse);
  for (int type = 0; type < Types; ++type) synapse[type] = decayed(synapse[type], half[type]);
  drive.end = with_synapses(model, passive, synapse);
  return drive;
}

// The model holds the decay for the two usual lengths, computed by the same function.
template <class T>
HH_INLINE Decay<T> half_decay(const Model& model, int type, Mask<T> moving, T length) {
  const Decay<double>* known;
  if (!any(moving & (length != model.dt))) {
    known = model.half_dt;
  } else if (Method::takes_small_steps && !any(moving & (length != model.stiff_dt))) {
    known = model.half_stiff_dt;
  } else {
    return decay_over(model.synapse[type], 0.5 * length);
  }
  return {known[type].keep_g, known[type].feed, known[type].keep_h};
}

// Take the lanes in `moving` one segment from `time` toward `end`, and set `end` to where they got.
// Returns the time of a spike in the segment, for the lanes in `watched`, or never.
template <class T>
HH_INLINE T take_segment(const Model& model, const Channel<T>& passive, Mask<T> moving,
                         Mask<T> watched, T time, T& end, State<T, synapse_types>& x, T& calls) {
  const Mask<T> in_spike = time < x.stiff_end;
  const Mask<T> evolving = Method::freezes ? Mask<T>(moving & !in_spike) : moving;
  const bool evolves = !Method::freezes || any(evolving);

  Slope<T> first = {};
  Mask<T> stiff = in_spike;
  if (evolves) {
    first = slope(model, x.membrane, with_synapses(model, passive, x.synapse));
    const T surge = surge_of(model, x.synapse);
    stiff = evolving & (in_spike | too_stiff_for_rk4(first, surge, end - time));
    end = Method::segment_end(model, first, surge, stiff, time, end);
  }

  const T length = end - time;
  Decay<T> half[synapse_types];
  Synapse<T> synapse[synapse_types];
  for (int type = 0; type < synapse_types; ++type) {
    half[type] = half_decay(model, type, moving, length);
    synapse[type] = x.synapse[type];
  }
  const Drive<T> drive = advance_synapses(model, passive, half, synapse);
  for (int type = 0; type < synapse_types; ++type) {
    Synapse<T>& kept = x.synapse[type];
    kept = {select(moving, synapse[type].g, kept.g), select(moving, synapse[type].h, kept.h)};
  }
  if (!evolves) return never;

  const Membrane<T> before = x.membrane;
  const Mask<T> plain = Method::has_stiff_scheme ? Mask<T>(evolving & !stiff) : evolving;
  Equations<T> equations{model, drive};
  if (any(plain)) {
    const Method::Scheme<T> scheme(first, length);
    x.membrane = select(plain, scheme(before, first.value, equations), before);
  }
  if (Method::has_stiff_scheme && any(stiff)) {
    const Method::StiffScheme<T> scheme(first, length);
    x.membrane = select(stiff, scheme(before, first.value, equations), x.membrane);
  }
  calls = select(evolving, calls + 1.0, calls);

  const T below = before[0] - model.threshold, above = x.membrane[0] - model.threshold;
  const Mask<T> crossed = watched & (below < 0.0) & (above >= 0.0) & (end >= x.stiff_end);
  if (!any(crossed)) return never;
  const T end_slope = voltage_slope(total_channel(model, x.membrane, drive.end), x.membrane[0]);
  const T fraction =
      hermite_root(crossed, below, above, first.value[0] * length, end_slope * length);
  const T spike = smaller(mul_add(fraction, length, time), end);
  return select(crossed & (spike >= x.stiff_end), spike, never);
}

// Whether a segment ends where the stiff period does. It keeps the change of scheme from jumping
// between neighbouring orbits; order 2 splits only where a frozen neuron has to wake.
HH_INLINE bool splits_at_stiff_end(const Batch& batch) {
  return Method::freezes || (Method::minds_stiffness && batch.order == 4);
}

template <class T>
struct Opening {
  T stiff_end;
  Mask<T> has_input;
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
  return {stiff_end, next_input(inputs, step) <= step.length};
}

enum class Pass {
  move,   // to the time of a spike, for good
  trial,  // to the end of the step, on the other side; leaves a candidate spike if there is one
};

// Returns the cell's candidate spike.
template <class C>
HH_INLINE auto advance(const Batch& batch, const Model& model, const Step& step, const C& cell,
                       Pass pass, typename C::Number until) {
  using T = typename C::Number;
  const bool trial = pass == Pass::trial, splits = batch.order == 4;
  State<T, synapse_types> x;
  load_synapses(cell, step.now, x.synapse);
  x.stiff_end = cell.get(step.now + row_stiff_end);
  const bool fed = splits && expects_input(batch, step, cell);
  Inputs<T> inputs = {};
  if (fed) inputs = load_inputs(batch, cell, step.now);
  T time = cell.get(step.now + row_time);

  // Of a neuron that stays frozen, only the synapses change.
  const bool awake = !Method::freezes || any(x.stiff_end < until);
  T calls = 0.0, current = 0.0;
  x.membrane = {};
  if (awake) {
    x.membrane = load_membrane(cell, step.now);
    calls = cell.get(row_calls);
    current = cell.get(row_current);
  }
  const Channel<T> passive = passive_channel(model, current);

  // A candidate that has been reached stands, wherever V lands: this is how exact ties all fire.
  const T candidate = cell.get(row_spike);
  T spike = select(candidate <= (trial ? time : until), candidate, never);

  for (;;) {
    if (fed) receive_inputs(batch, step, cell, time, inputs, x.synapse[excitatory]);
    Mask<T> moving = time < until;
    // What follows a candidate spike would be computed again.
    if (trial && splits) moving = moving & (spike == never);
    if (!any(moving)) break;
    T end = fed ? smaller(until, next_input(inputs, step)) : until;
    if (splits_at_stiff_end(batch)) {
      end = select(time < x.stiff_end, smaller(end, x.stiff_end), end);
    }
    spike = smaller(spike, take_segment(model, passive, moving, moving & (spike == never), time,
                                        end, x, calls));
    time = select(moving, end, time);
  }

  // A neuron that a move carried over the threshold fires where it landed.
  if (!trial) spike = select(spike == never, spike, until);
  if (any(spike != candidate)) cell.set(row_spike, spike);
  const i64 side = trial ? step.next : step.now;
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
  return spike;
}

}  // namespace hh

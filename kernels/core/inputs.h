// Feedforward input: a Poisson train, given events, and the edges of a stimulus. All are in
// absolute time, so every method, step size and orbit gets the same ones.
#pragma once
#include "kick.h"
#include "random.h"

namespace hh {

template <class T>
HH_INLINE T next_pulse(const Inputs<T>& inputs, const Step& step) {
  return narrow(smaller(inputs.poisson_ms, inputs.event_ms) - step.start_ms);
}

template <class T>
HH_INLINE T next_edge(const Inputs<T>& inputs, const Step& step) {
  return narrow(inputs.edge_ms - step.start_ms);
}

template <class T>
HH_INLINE T next_input(const Inputs<T>& inputs, const Step& step) {
  const T pulse = next_pulse(inputs, step);
  return has_stimulus ? smaller(pulse, next_edge(inputs, step)) : pulse;
}

// The wait before a neuron's Poisson event number `count`.
template <class C, class T>
HH_INLINE T poisson_wait(const C& cell, T count) {
  const T u = uniform(to_bits(cell.get_wide(row_key)), Purpose::input,
                      to_integer(cell.get_wide(row_neuron)), to_integer(count));
  return -logarithm(u) * cell.get_wide(row_poisson_interval);
}

// Pass the next pulse of the lanes in `due`.
template <class C, class T>
HH_INLINE void pass_pulse(const Batch& batch, const C& cell, Mask<T> due, Inputs<T>& inputs) {
  const auto lanes = widen(due);
  const Mask<Wide<T>> event = lanes & (inputs.event_ms <= inputs.poisson_ms),
                      poisson = lanes & !event;
  if (any(poisson)) {
    const Wide<T> count = inputs.poisson_count + 1.0;
    inputs.poisson_count = select(poisson, count, inputs.poisson_count);
    inputs.poisson_ms =
        select(poisson, inputs.poisson_ms + poisson_wait(cell, count), inputs.poisson_ms);
  }
  if (any(event)) {
    inputs.event_count = select(event, inputs.event_count + 1.0, inputs.event_count);
    inputs.event_ms =
        gather(batch.events, to_integer(cell.get_wide(row_first_event) + inputs.event_count));
  }
}

template <class C, class T>
HH_INLINE void pass_edge(const Batch& batch, const C& cell, Mask<T> due, Inputs<T>& inputs) {
  inputs.edge_count = select(widen(due), inputs.edge_count + 1.0, inputs.edge_count);
  const Bits<Wide<T>> pair = to_integer(cell.get_wide(row_first_edge) + inputs.edge_count) << 1;
  inputs.edge_ms = gather(batch.stimulus, pair);
  inputs.stimulus = narrow(gather(batch.stimulus + 1, pair));
}

// The lanes that may have an input left in this step. Most have none, and need not load the rest.
template <class C>
HH_INLINE auto expecting_input(const Batch& batch, const Step& step, const C& cell) {
  const auto is_due = [&](i64 row) HH_INLINED {
    return is_by(cell.get_wide(step.now + row), step.reach_ms);
  };
  auto due = is_due(row_poisson_ms);
  if (batch.has_events) due = due | is_due(row_event_ms);
  if (has_stimulus) due = due | is_due(row_edge_ms);
  return due;
}

// Order 4: receive every input up to `time`, where the neuron now is.
template <class C, class T>
HH_INLINE void receive_inputs(const Batch& batch, const Step& step, const C& cell, T time,
                              Inputs<T>& inputs, Synapse<T>& s) {
  for (Mask<T> due; any(due = next_pulse(inputs, step) <= time);) {
    inlet(s) = select(due, inlet(s) + cell.get(row_input_strength), inlet(s));
    pass_pulse(batch, cell, due, inputs);
  }
  for (Mask<T> due; has_stimulus && any(due = next_edge(inputs, step) <= time);) {
    pass_edge(batch, cell, due, inputs);
  }
}

// Order 2: add what the inputs of the step have become by its end to the finished trial.
template <class C>
HH_INLINE void receive_late_inputs(const Batch& batch, const Model& model, const Step& step,
                                   const C& cell) {
  using T = typename C::Number;
  Inputs<T> inputs = load_inputs(batch, cell, step.next);
  Synapse<T> s = load_synapse(cell, step.next, excitatory);
  for (Mask<T> due; any(due = next_pulse(inputs, step) <= step.length);) {
    const T age = select(due, step.length - next_pulse(inputs, step), 0.0);
    const T size = cell.get(row_input_strength);
    const Decay<T> since = decay_over(model.synapse[excitatory], age);
    s = select(due, with_late_pulse(s, size, since), s);
    kick_by_pulse(batch, model, step, cell, due, excitatory, size, age, since);
    pass_pulse(batch, cell, due, inputs);
  }
  for (Mask<T> due; has_stimulus && any(due = next_edge(inputs, step) <= step.length);) {
    const T age = select(due, step.length - next_edge(inputs, step), 0.0), before = inputs.stimulus;
    pass_edge(batch, cell, due, inputs);
    kick(batch, model, step, cell, due, age, Channel<T>{0.0, (inputs.stimulus - before) * age});
  }
  store_synapse(cell, step.next, excitatory, s);
  store_inputs(batch, cell, step.next, inputs);
}

}  // namespace hh

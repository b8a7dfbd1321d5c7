// Feedforward input: a Poisson train, given events, and the edges of a stimulus. All are in
// absolute time, so every method, step size and orbit gets the same ones.
#pragma once
#include "random.h"
#include "state.h"

namespace hh {

template <class T>
HH_INLINE T next_pulse(const Inputs<T>& inputs, const Step& step) {
  return narrow(min(inputs.poisson_ms, inputs.event_ms) - step.start_ms);
}

template <class T>
HH_INLINE T next_edge(const Inputs<T>& inputs, const Step& step) {
  return narrow(inputs.edge_ms - step.start_ms);
}

template <class T>
HH_INLINE T next_input(const Inputs<T>& inputs, const Step& step) {
  const T pulse = next_pulse(inputs, step);
  return has_stimulus ? min(pulse, next_edge(inputs, step)) : pulse;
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

// Receive every input up to `time`, where the neuron now is.
template <class C, class T>
HH_INLINE void receive_inputs(const Batch& batch, const Step& step, const C& cell, T time,
                              Inputs<T>& inputs, Synapse<T>& s) {
  for (Mask<T> due; any(due = next_pulse(inputs, step) <= time);) {
    s = select(due, Shape::with_pulse(s, cell.get(row_input_strength)), s);
    pass_pulse(batch, cell, due, inputs);
  }
  for (Mask<T> due; has_stimulus && any(due = next_edge(inputs, step) <= time);) {
    pass_edge(batch, cell, due, inputs);
  }
}

}  // namespace hh

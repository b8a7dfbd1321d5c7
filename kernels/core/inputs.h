// Feedforward input: a Poisson train and given events. Both are in absolute time, so every method,
// step size and orbit gets the same ones.
#pragma once
#include "random.h"
#include "state.h"

namespace hh {

template <class T>
HH_INLINE T next_input(const Inputs<T>& inputs, const Step& step) {
  return smaller(inputs.poisson_ms, inputs.event_ms) - step.start_ms;
}

// The wait before a neuron's Poisson event number `count`.
template <class C, class T>
HH_INLINE T poisson_wait(const C& cell, T count) {
  const T u = uniform(to_bits(cell.get(row_key)), Purpose::input, to_integer(cell.get(row_neuron)),
                      to_integer(count));
  return -logarithm(u) * cell.get(row_poisson_interval);
}

// Pass the next input of the lanes in `due`.
template <class C, class T>
HH_INLINE void pass_input(const Batch& batch, const C& cell, Mask<T> due, Inputs<T>& inputs) {
  const Mask<T> event = due & (inputs.event_ms <= inputs.poisson_ms), poisson = due & !event;
  if (any(poisson)) {
    const T count = inputs.poisson_count + 1.0;
    inputs.poisson_count = select(poisson, count, inputs.poisson_count);
    inputs.poisson_ms =
        select(poisson, inputs.poisson_ms + poisson_wait(cell, count), inputs.poisson_ms);
  }
  if (any(event)) {
    inputs.event_count = select(event, inputs.event_count + 1.0, inputs.event_count);
    inputs.event_ms =
        gather(batch.events, to_integer(cell.get(row_first_event) + inputs.event_count));
  }
}

// Whether any lane has an input left in this step. Most have none, and need not load the rest.
template <class C>
HH_INLINE bool expects_input(const Batch& batch, const Step& step, const C& cell) {
  const auto event_ms = batch.has_events ? cell.get(step.now + row_event_ms) : never;
  const Inputs<typename C::Number> times = {cell.get(step.now + row_poisson_ms), 0.0, event_ms,
                                            0.0};
  return any(next_input(times, step) <= step.length);
}

// Order 4: receive every input up to `time`, where the neuron now is.
template <class C, class T>
HH_INLINE void receive_inputs(const Batch& batch, const Step& step, const C& cell, T time,
                              Inputs<T>& inputs, Synapse<T>& s) {
  for (Mask<T> due; any(due = next_input(inputs, step) <= time);) {
    s.h = select(due, s.h + cell.get(row_input_strength), s.h);
    pass_input(batch, cell, due, inputs);
  }
}

// Order 2: add what the inputs of the step have become by its end to the finished trial.
template <class C>
HH_INLINE void receive_late_inputs(const Batch& batch, const Model& model, const Step& step,
                                   const C& cell) {
  using T = typename C::Number;
  Inputs<T> inputs = load_inputs(batch, cell, step.next);
  Synapse<T> s = load_synapse(cell, step.next, excitatory);
  for (Mask<T> due; any(due = next_input(inputs, step) <= step.length);) {
    const T age = select(due, step.length - next_input(inputs, step), 0.0);
    const Synapse<T> fed = with_late_pulse(s, cell.get(row_input_strength),
                                           decay_over(model.synapse[excitatory], age));
    s = select(due, fed, s);
    pass_input(batch, cell, due, inputs);
  }
  store_synapse(cell, step.next, excitatory, s);
  store_inputs(batch, cell, step.next, inputs);
}

}  // namespace hh

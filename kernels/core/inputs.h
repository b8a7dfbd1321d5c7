// Feedforward input: a Poisson train, given events, and the edges of a stimulus. All are in
// absolute time, so every method, step size and orbit gets the same ones.
#pragma once
#include "random.h"
#include "state.h"

namespace hh {

template <class T>
HH_INLINE T next_pulse(const Stream<T>& stream, const Step& step) {
  return narrow(min(stream.poisson_ms, stream.event_ms) - step.start_ms);
}

template <class T>
HH_INLINE T next_edge(const Inputs<T>& inputs, const Step& step) {
  return narrow(inputs.edge_ms - step.start_ms);
}

template <class T>
HH_INLINE T next_input(const Inputs<T>& inputs, const Step& step) {
  T pulse = next_pulse(inputs.stream[0], step);
  HH_EACH(s, input_streams - 1) pulse = min(pulse, next_pulse(inputs.stream[s + 1], step));
  return has_stimulus ? min(pulse, next_edge(inputs, step)) : pulse;
}

// The wait before the Poisson event number `count` of a neuron's stream `s`.
template <class C, class T>
HH_INLINE T poisson_wait(const C& cell, int s, T count) {
  const T u = uniform(to_bits(cell.get_wide(is_circuit ? row_input_key + s : row_key)),
                      Purpose::input, to_integer(cell.get_wide(row_neuron)), to_integer(count));
  return -logarithm(u) * cell.get_wide(row_poisson_interval + s);
}

// Pass the next pulse of stream `s`, for the lanes in `due`.
template <class C, class T>
HH_INLINE void pass_pulse(const Batch& batch, const C& cell, Mask<T> due, int s, Stream<T>& own) {
  const auto lanes = widen(due);
  const Mask<Wide<T>> event = lanes & (own.event_ms <= own.poisson_ms), poisson = lanes & !event;
  if (any(poisson)) {
    const Wide<T> count = own.poisson_count + 1.0;
    own.poisson_count = select(poisson, count, own.poisson_count);
    own.poisson_ms = select(poisson, own.poisson_ms + poisson_wait(cell, s, count), own.poisson_ms);
  }
  if (any(event)) {
    own.event_count = select(event, own.event_count + 1.0, own.event_count);
    own.event_ms =
        gather(batch.events, to_integer(cell.get_wide(row_first_event + s) + own.event_count));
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
  HH_EACH(s, input_streams - 1) due = due | is_due(row_poisson_ms + s + 1);
  if (batch.has_events) {
    HH_EACH(s, input_streams) due = due | is_due(row_event_ms + s);
  }
  if (has_stimulus) due = due | is_due(row_edge_ms);
  return due;
}

// Receive every input up to `time`, where the neuron now is.
template <class In, class T, int Types>
HH_INLINE void receive_inputs(const In& in, T time, Inputs<T>& inputs,
                              Synapse<T> (&synapse)[Types]) {
  using Own = Wiring<typename In::Neuron>;
  HH_EACH(s, Own::streams) {
    const int type = Own::type_of_stream(s);
    for (Mask<T> due; any(due = next_pulse(inputs.stream[s], in.step) <= time);) {
      const T size = in.cell.get(row_input_strength + s);
      synapse[type] = select(due, Shape::with_pulse(in.params.synapse[type], synapse[type], size),
                             synapse[type]);
      pass_pulse(in.batch, in.cell, due, s, inputs.stream[s]);
    }
  }
  for (Mask<T> due; has_stimulus && any(due = next_edge(inputs, in.step) <= time);) {
    pass_edge(in.batch, in.cell, due, inputs);
  }
}

}  // namespace hh

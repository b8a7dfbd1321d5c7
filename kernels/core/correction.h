// The pieces of the spike-spike correction. A scheduler only decides who runs them when:
//
//   trial_step for every neuron
//   while an orbit has a candidate spike:
//     take its earliest, and for every neuron that this spike affects:
//       move to its time, fire or deliver, and take the trial again
//
// A delayed pulse (flights.h) takes its turn among the candidates, and makes nobody fire.
// At order 2 nobody is moved: a spike is added to the finished trials of its targets.
#pragma once
#include "advance.h"
#include "flights.h"
#include "measure/spike_statistics.h"

namespace hh {

// The neuron is at its spike time, on the side `now`; at order 2 only the library moves it there.
HH_INLINE void fire(const Batch& batch, const Network& network, const Step& step, Cell cell,
                    Real time) {
  const Model& model = model_of(network);
  const Real stiff_end = time + model.stiff_period;
  cell[step.now + row_stiff_end] = stiff_end;
  cell[step.next + row_stiff_end] = carried_over(stiff_end, step);
  cell[row_spike] = never;
  if constexpr (Method::freezes) {
    const Membrane<Real> before = load_membrane(cell, step.now);
    Membrane<double> x = widened(before);
    Synapse<Real> synapse[synapse_types];
    load_synapses(cell, step.now, synapse);
    const Real current = input_current(model, model.threshold, cell[row_current], synapse);
    const bool found = reset_after_spike(model, network.library, widen(current), x);
    if (!found) cell[row_misses] += 1;
    if constexpr (has_tangents) {
      reset_tangents(batch, network, step, cell, before, current, synapse, x, found);
    }
    HH_EACH(i, variables) cell[step.now + row_v + i] = cell[step.next + row_v + i] = x[i];
  }
}

// Count a spike for good, after its neuron has fired. A network's spikes come in order.
HH_INLINE void accept(const Batch& batch, const Step& step, i64 index, const Spike& spike) {
  const i64 neuron = spike.slot - batch.network[index].first_slot;
  if (neuron >= batch.network[index].neurons) return;
  if constexpr (Method::freezes) {
    const Cell cell = cell_at(batch, spike.slot);
    batch.tallies[index].library_lookups += 1;
    batch.tallies[index].library_misses += i64(widen(cell[row_misses]));
    cell[row_misses] = 0;
  }
  record_spike(batch, index, neuron, step.start_ms + spike.time);
}

// Put the shifts of a spike or a flight where its targets can read them while its neuron goes on.
HH_INLINE void send_shifts(const Batch& batch, Cell cell, int flight) {
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    cell.wide(vector_row(batch, vector) + tangent_sent) =
        cell.wide(vector_row(batch, vector) + Ring::shift_row(flight));
  }
}

HH_INLINE Delivery delivery_of(const Batch& batch, const Pulse& pulse, i64 entry) {
  const double* shifts =
      has_tangents ? &cell_at(batch, pulse.spike.slot).wide(vector_row(batch, 0) + tangent_sent)
                   : nullptr;
  return {pulse.spike.time, pulse.size(entry),
          pulse.type,       pulse.fires(entry),
          shifts,           batch.vector_rows * group_size};
}

// What a scheduler that takes one pulse at a time does for good, once for each.
HH_INLINE void settle(const Batch& batch, const Step& step, const Pulse& pulse, int flight) {
  if constexpr (has_delays) {
    const Ring ring{batch, *pulse.network, pulse.spike.slot};
    if (flight != no_flight) return ring.pass(flight, pulse);
    const Delivery own = delivery_of(batch, pulse, 0);
    ring.launch(step, pulse, own.shifts, own.shift_stride);
  }
  accept(batch, step, pulse.network - batch.network, pulse.spike);
}

// Add to each vector what the pulse's shift has become, after the decay `since`.
HH_INLINE void shift_tangents(const Batch& batch, const Model& model, const Step& step,
                              const Delivery& pulse, const Decay<Real>& since, Cell cell,
                              i64 side) {
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    const Real shift = pulse.shifts[vector * pulse.shift_stride];
    const Synapse<Real> change =
        decayed(of_later_pulse(model.synapse[pulse.type], pulse.size, shift), since);
    const i64 row = tangent_side(batch, vector, side) + tangent_g + 2 * pulse.type;
    cell[row] += change.g;
    cell[row + 1] += change.h;
    if constexpr (has_exponential_synapses) {  // dV/dt jumps later
      const Real began = side == step.now ? pulse.time : Real(0);
      if (Method::freezes && began < cell[side + row_stiff_end]) continue;
      const Real push = (model.synapse[pulse.type].reversal - cell[side + row_v]) *
                        constants_of(batch, model, cell)[inverse_capacitance];
      cell[tangent_side(batch, vector, side) + tangent_v] +=
          -pulse.size * since.keep_g * push * shift;
    }
  }
}

HH_INLINE void deliver(const Batch& batch, const Model& model, const Step& step,
                       const Delivery& pulse, Cell cell) {
  constexpr int raised = has_exponential_synapses ? row_g_excitatory : row_h_excitatory;
  cell[step.now + raised + 2 * pulse.type] += pulse.size;
  shift_tangents(batch, model, step, pulse, {1, 0, 1}, cell, step.now);
}

// Order 2: the decay of a pulse from its spike to the end of the step.
HH_INLINE Decay<Real> decay_since(const Model& model, const Step& step, const Delivery& pulse) {
  return decay_over(model.synapse[pulse.type], step.length - pulse.time);
}

HH_INLINE void deliver_late(const Batch& batch, const Model& model, const Step& step,
                            const Delivery& pulse, const Decay<Real>& since, Cell cell) {
  const Synapse<Real> before = load_synapse(cell, step.next, pulse.type);
  store_synapse(cell, step.next, pulse.type, with_late_pulse(before, pulse.size, since));
  shift_tangents(batch, model, step, pulse, since, cell, step.next);
  const Real age = step.length - pulse.time;
  kick_by_pulse(batch, model, step, cell, true, pulse.type, pulse.size, age, since);
}

// Neurons of one class take the same branches from where they are to the end of the step.
HH_INLINE int class_of(const Batch& batch, const Step& step, Cell cell) {
  const Real stiff_end = cell[step.now + row_stiff_end];
  const bool fed = expecting_input(batch, step, cell);
  if (!Method::minds_stiffness || stiff_end <= cell[step.now + row_time]) return fed ? 2 : 3;
  return fed || stiff_end < step.length;
}

// The first trial of a step, for one slot.
HH_INLINE void trial_step(const Batch& batch, const Step& step, Cell cell) {
  const i64 index = network_of(batch, cell);
  if (diverged_before(batch, index, step.index)) return;
  check_divergence(batch, step, cell);
  open_step(batch, step, cell);
  if (Method::freezes) store_membrane(cell, step.next, load_membrane(cell, step.now));
  const Model& model = model_of(batch.network[index]);
  advance(batch, model, step, cell, Pass::trial, step.length);
  if (batch.order == 2) receive_late_inputs(batch, model, step, cell);
}

// One neuron's part in one spike. It touches its own cell alone.
HH_INLINE void receive(const Batch& batch, const Network& network, const Step& step, Cell cell,
                       const Delivery& pulse) {
  const Model& model = model_of(network);
  const bool moves = batch.order == 4 || (Method::freezes && pulse.own);
  // A loop, so that the kernel holds `advance` once.
  for (Pass pass = Pass::move;; pass = Pass::trial) {
    const Real until = pass == Pass::move ? pulse.time : step.length;
    if (moves) advance(batch, model, step, cell, pass, until);
    if (pass == Pass::trial) return;
    if (pulse.own) fire(batch, network, step, cell, pulse.time);
    if (batch.order == 2)
      return deliver_late(batch, model, step, pulse, decay_since(model, step, pulse), cell);
    deliver(batch, model, step, pulse, cell);
  }
}

}  // namespace hh

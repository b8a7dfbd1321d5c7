// The pieces of the spike-spike correction. A scheduler only decides who runs them when:
//
//   trial_step for every neuron
//   while an orbit has a candidate spike:
//     take its earliest, and for every neuron that this spike affects:
//       move to its time, fire or deliver, and take the trial again
//
// A delayed pulse (delays.h) takes its turn among the candidates, and makes nobody fire.
// A stepping that does not split moves nobody: it adds a pulse to the finished trials.
#pragma once
#include "delays.h"
#include "freezing.h"
#include "measure/spike_statistics.h"
#include "steppings/by_order.h"
#include "team.h"

namespace hh {

// A method that freezes needs the state at the spike, whatever the stepping.
HH_INLINE bool moves_to(bool splits, bool is_own_spike) {
  return splits || (Method::freezes && is_own_spike);
}

// The neuron is at its spike time on the side `now`, if it moves there.
template <class Neuron>
HH_INLINE void fire(const Batch& batch, const Network& network, const Step& step, Cell cell,
                    Real time) {
  const Real refractory_end = time + parameters_of<Neuron>(network).refractory_period;
  cell[step.now + row_refractory_end] = refractory_end;
  cell[step.next + row_refractory_end] = carried_over(refractory_end, step);
  cell[row_spike] = never;
  if (has_noise) disarm(step, cell);
  if constexpr (Method::freezes) freeze<Neuron>(batch, network, step, cell);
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
  record_spike(batch, index, neuron, step.index, step.start_ms + spike.time);
}

// Put the shifts of a spike or a delayed spike where its targets can read them while its neuron
// goes on.
HH_INLINE void send_shifts(const Batch& batch, Cell cell, int delayed) {
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    cell.wide(vector_row(batch, vector) + tangent_sent) =
        cell.wide(vector_row(batch, vector) + DelayQueue::shift_row(delayed));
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

// The pulse has been delivered, so its spike's next delayed one is due.
HH_INLINE void queue_next(const Batch& batch, const Step& step, const Pulse& pulse, int delayed) {
  if constexpr (has_delays) {
    const DelayQueue queue{batch, *pulse.network, pulse.spike.slot};
    if (delayed != undelayed) return queue.pass(delayed, pulse);
    const Delivery own = delivery_of(batch, pulse, 0);
    queue.launch(step, pulse, own.shifts, own.shift_stride);
  }
}

// What a scheduler that takes one pulse at a time does for good, once for each.
HH_INLINE void settle(const Batch& batch, const Step& step, const Pulse& pulse, int delayed) {
  queue_next(batch, step, pulse, delayed);
  if (!has_delays || delayed == undelayed)
    accept(batch, step, pulse.network - batch.network, pulse.spike);
}

// Where there are several cell types, each has two classes: the stiff neurons and the others.
HH_INLINE WorkClass class_in(Cell cell, WorkClass own) {
  return cell_types_in_use == 1 ? own
                                : WorkClass(2 * population_of(cell) + (own >= plain_segments));
}

// Neurons of one class take the same branches from where they are to the end of the step.
HH_INLINE WorkClass class_of(const Batch& batch, const Step& step, Cell cell) {
  const Real refractory_end = cell[step.now + row_refractory_end];
  const bool fed = expecting_input(batch, step, cell);
  const bool is_stiff = Method::minds_stiffness && refractory_end > cell[step.now + row_time];
  const WorkClass plain = fed ? plain_segments : one_plain_segment;
  const WorkClass stiff = fed | (refractory_end < step.length) ? stiff_segments : one_stiff_segment;
  return class_in(cell, is_stiff ? stiff : plain);
}

// Returns the cell's network, or `nobody` if that has diverged. A GPU cannot begin a load before an
// earlier store or branch, so the loads come first.
template <class Neuron>
HH_INLINE i64 open_trial(const Batch& batch, const Step& step, Cell cell) {
  const i64 index = network_of(batch, cell);
  const auto membrane = load_membrane<Neuron>(cell, step.now);
  const Context<Neuron, Cell> in{batch, parameters_of<Neuron>(batch.network[index]), step, cell};
  open_step(in);
  if constexpr (has_noise) open_noise(in);
  if (Method::freezes) store_membrane(cell, step.next, membrane);
  if (diverged_before(batch, index, step.index)) return nobody;
  if (has_diverged<Neuron>(membrane)) mark_diverged(batch, index, step.index);
  return index;
}

// The first trial of a step, for one slot.
template <class Neuron>
HH_INLINE void trial_step(const Batch& batch, const Step& step, Cell cell) {
  const i64 index = open_trial<Neuron>(batch, step, cell);
  if (index == nobody) return;
  const Context<Neuron, Cell> in{batch, parameters_of<Neuron>(batch.network[index]), step, cell};
  advance<Neuron>(batch, in.params, step, cell, Pass::trial, step.length, splits(batch));
  with_stepping(batch, [&](auto stepping) HH_INLINED { stepping.after_trial(in); });
}

// One neuron's part in one pulse. It touches its own cell alone.
template <class Neuron>
HH_INLINE void take_pulse(const Batch& batch, const Network& network, const Step& step, Cell cell,
                          const Delivery& pulse) {
  const Context<Neuron, Cell> in{batch, parameters_of<Neuron>(network), step, cell};
  // A loop, so that the kernel holds `advance` once.
  for (Pass pass = Pass::move;; pass = Pass::trial) {
    const Real until = pass == Pass::move ? pulse.time : step.length;
    if (moves_to(splits(batch), pulse.own))
      advance<Neuron>(batch, in.params, step, cell, pass, until, splits(batch));
    if (pass == Pass::trial) return;
    if (pulse.own) fire<Neuron>(batch, network, step, cell, pulse.time);
    with_stepping(batch, [&](auto stepping) HH_INLINED {
      typename decltype(stepping)::Pulse(in.params, step, pulse).deliver(in, pulse);
    });
    if (!splits(batch)) return;
  }
}

// The same for a neuron of any cell type.
template <class Neuron>
HH_INLINE void receive(const Batch& batch, const Network& network, const Step& step, Cell cell,
                       const Delivery& pulse) {
  with_cell_type<Neuron>(cell, [&](auto tag) HH_INLINED {
    take_pulse<HH_NEURON(tag)>(batch, network, step, cell, pulse);
  });
}

}  // namespace hh

// The pieces of the spike-spike correction. A scheduler only decides who runs them when:
//
//   trial_step for every neuron
//   while an orbit has a candidate spike:
//     take its earliest, and for every neuron that this spike affects:
//       move to its time, fire or deliver, and take the trial again
//
// At order 2 nobody is moved: a spike is added to the finished trials of its targets.
#pragma once
#include "advance.h"
#include "measure/spike_statistics.h"

namespace hh {

// Ties go to the lower slot, so that every scheduler adds pulses in one order.
HH_INLINE bool earlier(const Spike& a, const Spike& b) {
  return a.time < b.time || (a.time == b.time && a.slot < b.slot);
}

// A spike with all that its delivery needs.
struct Pulse {
  Spike spike;
  i64 network, neuron, orbit_slot, first, count;
  int type;
  double strength;
  const i32* affected;
  const double* weights;

  HH_INLINE Pulse(const Batch& batch, const Spike& fired) : spike(fired) {
    const Cell cell = cell_at(batch, spike.slot);
    network = network_of(batch, cell);
    const Network& own = batch.network[network];
    neuron = i64(cell[row_neuron]);
    orbit_slot = spike.slot - neuron;
    first = own.row_start[neuron];
    count = own.row_start[neuron + 1] - first;
    type = neuron < own.first_inhibitory ? excitatory : inhibitory;
    strength = own.strength[type];
    affected = own.affected;
    weights = own.weights;
  }
  // Entry 0 is the neuron that fires.
  HH_INLINE i64 slot(i64 entry) const { return orbit_slot + affected[first + entry]; }
  HH_INLINE double size(i64 entry) const {
    return weights ? strength * weights[first + entry] : entry ? strength : 0.0;
  }
};

// The neuron is at its spike time, on the side `now`; at order 2 only the library moves it there.
HH_INLINE void fire(const Batch& batch, const Step& step, const Pulse& pulse) {
  const Network& network = batch.network[pulse.network];
  const Cell cell = cell_at(batch, pulse.spike.slot);
  const bool reference = pulse.orbit_slot == network.first_slot;
  const double stiff_end = pulse.spike.time + model_of(network).stiff_period;
  cell[step.now + row_stiff_end] = stiff_end;
  cell[step.next + row_stiff_end] = carried_over(stiff_end, step);
  cell[row_spike] = never;
  if constexpr (Method::freezes) {
    Membrane<double> x = load_membrane(cell, step.now);
    Synapse<double> synapse[synapse_types];
    load_synapses(cell, step.now, synapse);
    const double current =
        input_current(model_of(network), model_of(network).threshold, cell[row_current], synapse);
    const bool found = reset_after_spike(model_of(network), network.library, current, x);
    store_membrane(cell, step.now, x);
    store_membrane(cell, step.next, x);
    if (reference) {
      batch.tallies[pulse.network].library_lookups += 1;
      batch.tallies[pulse.network].library_misses += !found;
    }
  }
  if (reference) record_spike(batch, pulse.network, pulse.neuron, step.start_ms + pulse.spike.time);
}

HH_INLINE void deliver(const Step& step, const Pulse& pulse, i64 entry, Cell cell) {
  cell[step.now + row_h_excitatory + 2 * pulse.type] += pulse.size(entry);
}

// Order 2: the decay of a pulse from its spike to the end of the step.
HH_INLINE Decay<double> decay_since(const Model& model, const Step& step, const Pulse& pulse) {
  return decay_over(model.synapse[pulse.type], step.length - pulse.spike.time);
}

HH_INLINE void deliver_late(const Step& step, const Pulse& pulse, i64 entry,
                            const Decay<double>& since, Cell cell) {
  const Synapse<double> before = load_synapse(cell, step.next, pulse.type);
  store_synapse(cell, step.next, pulse.type, with_late_pulse(before, pulse.size(entry), since));
}

// The first trial of a step, for one slot.
HH_INLINE void trial_step(const Batch& batch, const Step& step, i64 slot) {
  const Cell cell = cell_at(batch, slot);
  const i64 index = network_of(batch, cell);
  if (batch.tallies[index].diverged_step < step.index) return;
  check_divergence(batch, step, cell);
  open_step(batch, step, cell);
  if (Method::freezes) store_membrane(cell, step.next, load_membrane(cell, step.now));
  const Model& model = model_of(batch.network[index]);
  advance(batch, model, step, cell, Pass::trial, step.length);
  if (batch.order == 2) receive_late_inputs(batch, model, step, cell);
}

// Accept one spike. Each affected neuron touches its own cell alone.
template <class Team>
HH_INLINE void correct(const Batch& batch, const Step& step, const Spike& spike, const Team& team) {
  const Pulse pulse(batch, spike);
  const Model& model = model_of(batch.network[pulse.network]);
  team.each(pulse.count, [&](i64 entry) {
    const Cell cell = cell_at(batch, pulse.slot(entry));
    const bool moves = batch.order == 4 || (Method::freezes && entry == 0);
    // A loop, so that the kernel holds `advance` once.
    for (Pass pass = Pass::move;; pass = Pass::trial) {
      const double until = pass == Pass::move ? spike.time : step.length;
      if (moves) advance(batch, model, step, cell, pass, until);
      if (pass == Pass::trial) return;
      if (entry == 0) fire(batch, step, pulse);
      if (batch.order == 2) {
        return deliver_late(step, pulse, entry, decay_since(model, step, pulse), cell);
      }
      deliver(step, pulse, entry, cell);
    }
  });
}

}  // namespace hh

// The neurons that fire in a whole step. Nothing more that happens to one can change the order of
// the spikes, so all take their pulses at the end, side by side, and only then their trial.
#pragma once
#include "correction.h"

namespace hh {

template <class Neuron>
class FiredNeurons {
 public:
  explicit FiredNeurons(PackedCorrection<Neuron>& correction)
      : correction_(correction), latest_(correction.slots) {}

  List<Spike> spikes;  // in their order

  void clear() {
    for (const Spike& spike : spikes) latest(spike.slot) = 0;
    spikes.shorten(0), arrivals_.shorten(0), shifts_.shorten(0);
  }

  HH_INLINE bool has(i64 slot) const { return latest(slot) != 0; }

  // The first arrival of a neuron is its own spike.
  void add(i64 slot, const Delivery& pulse) {
    if (pulse.own) {
      spikes.add({slot, widen(pulse.time)});
      due_.add(arrivals_.size());
      cell_at(correction_.batch, slot)[row_spike] = never;  // so that it is accepted once
    } else {
      arrivals_[latest(slot) - 1].next = arrivals_.size();
    }
    arrivals_.add({offset_of(correction_.batch, slot), pulse, 0});
    latest(slot) = i32(arrivals_.size());
    for (i64 vector = 0; has_tangents && vector < correction_.batch.vectors; ++vector) {
      shifts_.add(pulse.shifts[vector * pulse.shift_stride]);
    }
  }

  __attribute__((noinline)) void finish() {
    const Batch& batch = correction_.batch;
    for (const Spike& spike : spikes) cell_at(batch, spike.slot)[row_spike] = spike.time;
    while (due_.size()) {
      for (const i64 i : due_) correction_.enlist(arrivals_[i].offset, arrivals_[i].pulse.time);
      correction_.advance_listed(Pass::move);
      i64 kept = 0;
      for (const i64 i : due_) {
        deliver(i);
        if (arrivals_[i].next) due_[kept++] = arrivals_[i].next;
      }
      due_.shorten(kept);
    }
    for (const Spike& spike : spikes) {
      correction_.enlist(offset_of(batch, spike.slot), correction_.step.length);
    }
    correction_.advance_listed(Pass::trial);
  }

 private:
  HH_INLINE i32& latest(i64 slot) const { return latest_[slot - correction_.first_slot]; }

  void deliver(i64 i) {
    const Batch& batch = correction_.batch;
    const Cell cell{batch.cells, arrivals_[i].offset};
    Delivery& pulse = arrivals_[i].pulse;
    pulse.shifts = shifts_.begin() + i * batch.vectors, pulse.shift_stride = 1;
    if (pulse.own) {
      with_cell_type<Neuron>(cell, [&](auto tag) HH_INLINED {
        fire<HH_NEURON(tag)>(batch, batch.network[network_of(batch, cell)], correction_.step, cell,
                             pulse.time);
      });
    }
    correction_.deliver(cell, pulse);
  }

  struct Arrived {
    i64 offset;
    Delivery pulse;
    i64 next;  // of the same neuron, or 0
  };

  PackedCorrection<Neuron>& correction_;
  List<i32> latest_;  // by slot: its last arrival, counted from 1
  List<Arrived> arrivals_;
  List<double> shifts_;  // of each arrival
  List<i64> due_;        // each neuron's next arrival
};

}  // namespace hh

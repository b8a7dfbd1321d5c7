// The spike-spike correction for the networks of a tile. It takes one pulse of each orbit at a
// time, so that their targets fill the vectors together.
#pragma once
#include "../core/correction.h"
#include "cells.h"

namespace hh {

// Refractory neurons take another scheme, so they get vectors of their own. A vector takes as many
// segments as its busiest lane, and most of them need only one.
enum ListFor { plain, refractory_once, refractory_in_segments };

struct TakenPulse : Pulse {
  int delayed;
};

template <class Neuron>
class PackedCorrection {
 public:
  // Its networks are those from `first` up to `last`.
  PackedCorrection(const Batch& cells, i64 first, i64 last)
      : batch(cells),
        network(batch.network[first]),
        first_slot(batch.network[first].first_slot),
        slots(end_slot(batch, last - 1) - first_slot),
        first_orbit_(first * batch.orbits_per_network),
        candidates_((last - first) * batch.orbits_per_network) {
    for (auto& own : lists) {
      for (WorkList& list : own) list.reserve(slots);
    }
  }

  const Batch batch;
  const Network& network;  // the first, whose constants all share
  const i64 first_slot, slots;
  Step step;
  WorkList lists[cell_types_in_use][3];  // by ListFor
  List<TakenPulse> pulses;               // of this pass

  template <class Own = Neuron, class C>
  HH_INLINE Context<Own, C> context_of(const C& cell) const {
    return {batch, parameters_of<Own>(network), step, cell};
  }

  HH_INLINE WorkList& list_of(i64 offset, ListFor which) {
    return lists[population_of({batch.cells, offset})][which];
  }

  HH_INLINE void enlist(i64 offset, Real until) {
    const Cell cell{batch.cells, offset};
    const bool refractory = cell[step.now + row_time] < cell[step.now + row_refractory_end];
    list_of(offset, Method::minds_stiffness && refractory ? refractory_once : plain)
        .add(offset, until);
  }

  __attribute__((noinline)) void advance_listed(Pass pass) {
    CellTypes<Neuron>::each([&](auto tag) HH_INLINED {
      using Own = HH_NEURON(tag);
      const Parameters& params = parameters_of<Own>(network);
      for (WorkList& list : lists[Wiring<Own>::population]) {
        list.drain(batch.cells, [&](const auto& cells, auto until, int count) {
          const unsigned spiking =
              advance<Own>(batch, params, step, cells, pass, until, splits(batch));
          if (pass == Pass::trial) propose_lanes(cells, spiking, count);
        });
      }
    });
  }

  // To a neuron that has moved to the pulse's time.
  HH_INLINE void deliver(Cell cell, const Delivery& pulse) const {
    with_cell_type<Neuron>(cell, [&](auto tag) HH_INLINED {
      const auto in = context_of<HH_NEURON(tag)>(cell);
      steppings::Split::Pulse(in.params, step, pulse).deliver(in, pulse);
    });
  }

  template <class C>
  HH_INLINE void propose_lanes(const C& cells, unsigned lanes, int count) {
    for_each_listed(cells, lanes, count, [&](i64 offset) { propose(offset); });
  }

  void propose(i64 offset) {
    const Cell cell{batch.cells, offset};
    add_candidate(cell, {slot_at(batch, offset), widen(cell[row_spike])});
  }

  void propose_delayed(i64 slot) {
    const DelayQueue queue = delay_queue_of(batch, slot);
    const double time = queue.next(step).time;
    if (time != never) add_candidate(queue.cell, {delayed_rank + slot, time});
  }

  // One pulse for each orbit that has any.
  bool take_earliest_pulses() {
    pulses.shorten(0);
    i64 kept = 0;
    for (const i64 orbit : active_) {
      Candidates& own = candidates_[orbit];
      own.active = false;
      while (!own.active && !own.queue.empty()) own.active = accept_candidate(own.queue.pop());
      if (own.active) active_[kept++] = orbit;
    }
    active_.shorten(kept);
    return kept > 0;
  }

 private:
  void add_candidate(Cell cell, const Spike& candidate) {
    const i64 orbit = orbit_of(cell) - first_orbit_;
    Candidates& own = candidates_[orbit];
    if (!own.active) active_.add(orbit);
    own.active = true;
    own.queue.add(candidate);
  }

  // False for a candidate that has been replaced since.
  bool accept_candidate(const Spike& candidate) {
    if (has_delays && candidate.slot < 0) {
      const DelayQueue queue = delay_queue_of(batch, candidate.slot - delayed_rank);
      const DuePulse next = queue.next(step);
      if (next.time != candidate.time) return false;
      pulses.add({queue.pulse(step, next.delayed), next.delayed});
      return true;
    }
    const Cell cell = cell_at(batch, candidate.slot);
    if (cell[row_spike] != candidate.time) return false;
    pulses.add({Pulse(batch.network[network_of(batch, cell)], candidate), undelayed});
    return true;
  }

  struct Candidates {
    SpikeQueue queue;
    bool active = false;
  };

  const i64 first_orbit_;
  List<Candidates> candidates_;  // by orbit
  List<i64> active_;             // the orbits that may have a candidate
};

}  // namespace hh

// The fused CPU scheduler: one thread takes a tile of networks that share a model.
//
// Most neurons have nothing happen in a step, and take it in whole vectors where they lie. The
// rest (an input, a spike, a stiff period) are packed into vectors from all networks of the tile.
#pragma once
#include <algorithm>

#include "../core/correction.h"
#include "../core/measure/measure.h"
#include "../core/team.h"
#include "cells.h"

namespace hh {

template <class K>
class FusedScheduler {
 public:
  explicit FusedScheduler(const Batch& batch)
      : batch_(batch),
        model_(batch.network[0].model),
        lists_{WorkList(batch.slots), WorkList(batch.slots)},
        late_inputs_(batch.order == 2 ? batch.slots : 0),
        candidates_(batch.networks * batch.orbits_per_network) {}

  void run(i64 first_step, i64 last_step) {
    for (i64 index = first_step; index < last_step; ++index) {
      step_ = batch_.clock.step(index);
      quiet_steps();
      advance_listed(Pass::trial);
      late_inputs_.drain(batch_.cells, [&](const auto& cells, auto, int) {
        receive_late_inputs(batch_, model_, step_, cells);
      });
      while (take_earliest_spikes()) batch_.order == 4 ? correct() : deliver_late_spikes();
      if (measurement_due(batch_.clock, index + 1)) {
        for (i64 i = 0; i < batch_.networks; ++i) measure<K>(batch_, i, index + 1, Alone());
      }
    }
  }

 private:
  // The trial step for every neuron that needs one plain segment; the others are listed. It must
  // give exactly what `advance` would.
  __attribute__((noinline)) void quiet_steps() {
    const Step step = step_;
    Decay<double> half[K::synapse_types];
    for (int type = 0; type < K::synapse_types; ++type) {
      half[type] = decay_over(model_.synapse[type], 0.5 * step.length);
    }
    const bool splits = batch_.order == 4;
    for (i64 slot = 0; slot < batch_.slots; slot += Wide::lanes) {
      const i64 offset = offset_of(slot);
      const AdjacentCells cells{batch_.cells + offset};
      const Opening<Wide> opening = open_step(batch_, step, cells);
      const Mask<Wide> in_spike = opening.stiff_end > 0.0;
      const Membrane<Wide> before = load_membrane(cells, step.now);
      Mask<Wide> eventful = blown_up(before.v);
      if (splits) eventful = eventful | opening.has_input;
      if (K::method == Method::library) {
        eventful = eventful | (in_spike & (opening.stiff_end < step.length));
      } else if (K::method != Method::rk4) {
        eventful = eventful | in_spike;
      }

      Synapse<Wide> synapse[K::synapse_types];
      load_synapses(cells, step.now, synapse);
      const Drive<Wide> drive =
          advance_synapses(model_, passive_channel(model_, cells.get(row_current)), half, synapse);
      store_synapses(cells, step, step.next, synapse);

      if (K::method == Method::rk4 || any(!in_spike)) {
        NoteSingularities<Wide> guard;
        const Slope<Wide> first = slope(model_, before, drive.start, guard);
        Membrane<Wide> after = rk4_step(model_, before, first, drive, step.length, guard);
        Mask<Wide> redo =
            guard.spoilt() | ((before.v < model_.threshold) & (after.v >= model_.threshold));
        if (K::method != Method::rk4) redo = redo | too_stiff_for_rk4(first, step.length);
        Mask<Wide> uncounted = eventful | redo;
        if (K::method == Method::library) {
          after = select(in_spike, before, after);
          uncounted = uncounted | in_spike;
          redo = redo & !in_spike;
        }
        eventful = eventful | redo;
        store_membrane(cells, step.next, after);
        const Wide calls = cells.get(row_calls);
        cells.set(row_calls, select(uncounted, calls, calls + 1.0));
      } else {
        store_membrane(cells, step.next, before);
      }

      const unsigned real = (1u << std::min<i64>(batch_.slots - slot, Wide::lanes)) - 1;
      for_each_lane(lane_bits(eventful) & real, [&](int lane) {
        check_divergence(batch_, step, {cells.first + lane});
        enlist(offset + lane, step.length);
      });
      if (!splits) {
        for_each_lane(lane_bits(opening.has_input) & real,
                      [&](int lane) { late_inputs_.add(offset + lane, step.length); });
      }
    }
  }

  // Neurons in their stiff period take another scheme, so they get vectors of their own.
  HH_INLINE void enlist(i64 offset, double until) {
    const Cell cell{batch_.cells + offset};
    const bool in_spike = cell[step_.now + row_time] < cell[step_.now + row_stiff_end];
    lists_[K::method != Method::rk4 && in_spike].add(offset, until);
  }

  template <int U>
  __attribute__((noinline)) unsigned advance_vector(const ScatteredCells<U>& cells, Pass pass,
                                                    const Pack<U>& until) {
    return lane_bits(advance<K>(batch_, model_, step_, cells, pass, until) != never);
  }

  __attribute__((noinline)) void advance_listed(Pass pass) {
    for (WorkList& list : lists_) {
      list.drain(batch_.cells, [&](const auto& cells, auto until, int count) {
        const unsigned spiking = advance_vector(cells, pass, until) & ((1u << count) - 1);
        if (pass == Pass::trial)
          for_each_lane(spiking, [&](int lane) { propose(cells.offsets[lane]); });
      });
    }
  }

  static bool later(const Spike& a, const Spike& b) { return earlier(b, a); }

  void propose(i64 offset) {
    const Cell cell{batch_.cells + offset};
    const i64 orbit = i64(cell[row_orbit]);
    Candidates& own = candidates_[orbit];
    if (!own.active) active_.push_back(orbit);
    own.active = true;
    own.heap.push_back({slot_at(offset), cell[row_spike]});
    std::push_heap(own.heap.begin(), own.heap.end(), later);
  }

  // One spike for each orbit that has any. A candidate that a later trial replaced is skipped.
  bool take_earliest_spikes() {
    pulses_.clear();
    std::size_t kept = 0;
    for (const i64 orbit : active_) {
      Candidates& own = candidates_[orbit];
      own.active = false;
      while (!own.active && !own.heap.empty()) {
        std::pop_heap(own.heap.begin(), own.heap.end(), later);
        const Spike spike = own.heap.back();
        own.heap.pop_back();
        own.active = batch_.cell(spike.slot)[row_spike] == spike.time;
        if (own.active) pulses_.emplace_back(batch_, spike);
      }
      if (own.active) active_[kept++] = orbit;
    }
    active_.resize(kept);
    return kept > 0;
  }

  void correct() {
    for (const Pulse& pulse : pulses_) {
      for (i64 entry = 0; entry < pulse.count; ++entry) {
        enlist(offset_of(pulse.slot(entry)), pulse.spike.time);
      }
    }
    advance_listed(Pass::move);
    for (const Pulse& pulse : pulses_) {
      fire<K>(batch_, step_, pulse);
      for (i64 entry = 0; entry < pulse.count; ++entry) {
        const i64 offset = offset_of(pulse.slot(entry));
        deliver(step_, pulse, entry, {batch_.cells + offset});
        enlist(offset, step_.length);
      }
    }
    advance_listed(Pass::trial);
  }

  void deliver_late_spikes() {
    if (K::method == Method::library) {
      for (const Pulse& pulse : pulses_) enlist(offset_of(pulse.spike.slot), pulse.spike.time);
      advance_listed(Pass::move);
    }
    for (const Pulse& pulse : pulses_) {
      fire<K>(batch_, step_, pulse);
      const Decay<double> since = decay_since(model_, step_, pulse);
      for (i64 entry = 0; entry < pulse.count; ++entry) {
        deliver_late(step_, pulse, entry, since, batch_.cell(pulse.slot(entry)));
      }
    }
  }

  struct Candidates {
    std::vector<Spike> heap;
    bool active = false;
  };

  const Batch batch_;
  const Model model_;
  Step step_;
  WorkList lists_[2], late_inputs_;
  std::vector<Candidates> candidates_;  // by orbit
  std::vector<i64> active_;             // the orbits that may have a candidate
  std::vector<Pulse> pulses_;           // this round's spikes
};

}  // namespace hh

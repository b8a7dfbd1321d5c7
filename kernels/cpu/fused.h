// The fused CPU scheduler: one thread takes a tile of networks that share a model.
//
// Most neurons have nothing happen in a step, and take it in whole vectors where they lie. The
// rest (an input, a spike, a stiff period) are packed into vectors from all networks of the tile.
#pragma once
#include "../core/correction.h"
#include "../core/measure/measure.h"
#include "../core/team.h"
#include "quiet.h"

namespace hh {

class FusedScheduler {
 public:
  // Its networks are those from `first` up to `last`. They begin at a group, and end one too.
  FusedScheduler(const Batch& batch, i64 first, i64 last)
      : batch_(batch),
        model_(model_of(batch.network[first])),
        first_(first),
        last_(last),
        quiet_(batch.network[first].first_slot, end_slot(batch, last - 1)),
        lists_{WorkList(quiet_.slots), WorkList(quiet_.slots), WorkList(quiet_.slots)},
        candidates_((last - first) * batch.orbits_per_network) {}

  void run(i64 first_step, i64 last_step) {
    for (i64 index = first_step; index < last_step; ++index) {
      step_ = step_at(batch_.clock, index);
      trial_step();
      while (take_earliest_pulses()) batch_.order == 4 ? correct() : deliver_late_spikes();
      if (measurement_due(batch_.clock, index + 1)) {
        for (i64 i = first_; i < last_; ++i) measure(batch_, i, index + 1, Alone());
      }
    }
  }

 private:
  void trial_step() {
    quiet_.take(batch_, model_, step_);
    quiet_.eventful.for_each([&](i64 slot) {
      const i64 offset = offset_of(batch_, slot);
      lists_[list_for_trial(slot, {batch_.cells, offset})].add(offset, step_.length);
    });
    advance_listed(Pass::trial);
    if (has_delays) quiet_.departing.for_each([&](i64 slot) { propose_departure(slot); });
    if (batch_.order == 2) {
      quiet_.fed.for_each([&](i64 slot) { lists_[0].add(offset_of(batch_, slot), step_.length); });
      lists_[0].drain(batch_.cells, [&](const auto& cells, auto, int count) {
        receive_late_inputs(batch_, model_, step_, cells);
        if (!has_stimulus && !has_exponential_synapses) return;  // only a kick makes a spike
        const unsigned spiking = lane_bits(cells.get(row_spike) != never) & ((u64(1) << count) - 1);
        for_each_lane(spiking, [&](int lane) { propose(cells.offsets[lane]); });
      });
    }
  }

  // A vector takes as many segments as its busiest lane, and most stiff neurons need only one.
  HH_INLINE int list_for_trial(i64 slot, Cell cell) const {
    if (!Method::minds_stiffness || !quiet_.stiff.has(slot)) return 0;
    const bool ends = cell[step_.now + row_stiff_end] < step_.length;
    return 1 + (ends | (!Method::freezes && quiet_.fed.has(slot)));
  }

  // Neurons in their stiff period take another scheme, so they get vectors of their own.
  HH_INLINE void enlist(i64 offset, Real until) {
    const Cell cell{batch_.cells, offset};
    const bool in_spike = cell[step_.now + row_time] < cell[step_.now + row_stiff_end];
    lists_[Method::minds_stiffness && in_spike].add(offset, until);
  }

  __attribute__((noinline)) void advance_listed(Pass pass) {
    for (WorkList& list : lists_) {
      list.drain(batch_.cells, [&](const auto& cells, auto until, int count) {
        const unsigned spiking =
            advance(batch_, model_, step_, cells, pass, until) & ((u64(1) << count) - 1);
        if (pass == Pass::trial)
          for_each_lane(spiking, [&](int lane) { propose(cells.offsets[lane]); });
      });
    }
  }

  void propose(i64 offset) {
    const Cell cell{batch_.cells, offset};
    add_candidate(cell, {slot_at(batch_, offset), widen(cell[row_spike])});
  }

  void propose_departure(i64 slot) {
    const Ring ring = ring_of(batch_, slot);
    const double time = ring.next(step_).time;
    if (time != never) add_candidate(ring.cell, {departures + slot, time});
  }

  void add_candidate(Cell cell, const Spike& candidate) {
    const i64 orbit = orbit_of(cell) - first_ * batch_.orbits_per_network;
    Candidates& own = candidates_[orbit];
    if (!own.active) active_.add(orbit);
    own.active = true;
    own.queue.add(candidate);
  }

  // One pulse for each orbit that has any.
  bool take_earliest_pulses() {
    pulses_.shorten(0);
    i64 kept = 0;
    for (const i64 orbit : active_) {
      Candidates& own = candidates_[orbit];
      own.active = false;
      while (!own.active && !own.queue.empty()) own.active = take(own.queue.take());
      if (own.active) active_[kept++] = orbit;
    }
    active_.shorten(kept);
    return kept > 0;
  }

  // False for a candidate that has been replaced since.
  bool take(const Spike& candidate) {
    if (has_delays && candidate.slot < 0) {
      const Ring ring = ring_of(batch_, candidate.slot - departures);
      const Departure next = ring.next(step_);
      if (next.time != candidate.time) return false;
      pulses_.add({ring.pulse(step_, next.flight), next.flight});
      return true;
    }
    const Cell cell = cell_at(batch_, candidate.slot);
    if (cell[row_spike] != candidate.time) return false;
    pulses_.add({Pulse(batch_.network[network_of(batch_, cell)], candidate), no_flight});
    return true;
  }

  struct Taken : Pulse {
    int flight;
  };

  void send(const Taken& pulse) {
    const Cell cell = cell_at(batch_, pulse.spike.slot);
    send_shifts(batch_, cell, pulse.flight);
    if (pulse.fires(0)) fire(batch_, *pulse.network, step_, cell, pulse.spike.time);
    settle(batch_, step_, pulse, pulse.flight);
    if (has_delays) propose_departure(pulse.spike.slot);
  }

  void correct() {
    for (const Taken& pulse : pulses_) {
      for (i64 entry = 0; entry < pulse.count; ++entry) {
        enlist(offset_of(batch_, pulse.slot(entry)), pulse.spike.time);
      }
    }
    advance_listed(Pass::move);
    for (const Taken& pulse : pulses_) {
      send(pulse);
      for (i64 entry = 0; entry < pulse.count; ++entry) {
        const i64 offset = offset_of(batch_, pulse.slot(entry));
        deliver(batch_, model_, step_, delivery_of(batch_, pulse, entry), {batch_.cells, offset});
        enlist(offset, step_.length);
      }
    }
    advance_listed(Pass::trial);
  }

  void deliver_late_spikes() {
    if (Method::freezes) {
      for (const Taken& pulse : pulses_) {
        if (pulse.fires(0)) enlist(offset_of(batch_, pulse.spike.slot), pulse.spike.time);
      }
      advance_listed(Pass::move);
    }
    for (const Taken& pulse : pulses_) {
      send(pulse);
      const Decay<Real> since = decay_since(model_, step_, delivery_of(batch_, pulse, 0));
      for (i64 entry = 0; entry < pulse.count; ++entry) {
        const i64 offset = offset_of(batch_, pulse.slot(entry));
        const Cell cell{batch_.cells, offset};
        deliver_late(batch_, model_, step_, delivery_of(batch_, pulse, entry), since, cell);
        if (has_exponential_synapses && cell[row_spike] != never) propose(offset);
      }
    }
  }

  struct Candidates {
    SpikeQueue queue;
    bool active = false;
  };

  const Batch batch_;
  const Model model_;
  const i64 first_, last_;
  Step step_;
  QuietStep quiet_;
  WorkList lists_[3];
  List<Candidates> candidates_;  // by orbit
  List<i64> active_;             // the orbits that may have a candidate
  List<Taken> pulses_;           // of this pass
};

}  // namespace hh

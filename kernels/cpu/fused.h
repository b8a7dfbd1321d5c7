// The fused CPU scheduler: one thread takes a tile of networks that share a model.
//
// Most neurons have nothing happen in a step, and take it in whole vectors where they lie. The
// rest (an input, a spike, a refractory period) are packed into vectors from all networks of the
// tile.
#pragma once
#include "../core/correction.h"
#include "../core/measure/measure.h"
#include "../core/team.h"
#include "quiet.h"

namespace hh {

template <class Neuron>
class FusedScheduler {
 public:
  // Its networks are those from `first` up to `last`. They begin at a group, and end one too.
  FusedScheduler(const Batch& batch, i64 first, i64 last)
      : batch_(batch),
        params_(parameters_of(batch.network[first])),
        first_(first),
        last_(last),
        quiet_(batch.network[first].first_slot, end_slot(batch, last - 1)),
        lists_{WorkList(quiet_.slots), WorkList(quiet_.slots), WorkList(quiet_.slots)},
        candidates_((last - first) * batch.orbits_per_network) {}

  void run(i64 first_step, i64 last_step) {
    for (i64 index = first_step; index < last_step; ++index) {
      step_ = step_at(batch_.clock, index);
      trial_step();
      while (take_earliest_pulses())
        with_stepping(batch_, [&](auto stepping) { correct(stepping); });
      if (measurement_due(batch_.clock, index + 1)) {
        for (i64 i = first_; i < last_; ++i) measure<Neuron>(batch_, i, index + 1, Alone());
      }
    }
  }

 private:
  void trial_step() {
    quiet_.take(batch_, params_, step_, splits(batch_));
    quiet_.eventful.for_each([&](i64 slot) {
      const i64 offset = offset_of(batch_, slot);
      lists_[list_for_trial(slot, {batch_.cells, offset})].add(offset, step_.length);
    });
    advance_listed(Pass::trial);
    if (has_delays) quiet_.sending.for_each([&](i64 slot) { propose_delayed(slot); });
    with_stepping(batch_, [&](auto stepping) { after_trials(stepping); });
  }

  template <class Stepping>
  void after_trials(Stepping) {
    if constexpr (!Stepping::splits) {
      quiet_.fed.for_each(
          [&](i64 slot) { lists_[plain].add(offset_of(batch_, slot), step_.length); });
      lists_[plain].drain(batch_.cells, [&](const auto cells, auto, int count) {
        Stepping::after_trial(context_of(cells));
        if (has_kicks) propose_lanes(cells, lane_bits(cells.get(row_spike) != never), count);
      });
    }
  }

  template <class C>
  HH_INLINE Context<Neuron, C> context_of(const C& cell) const {
    return {batch_, params_, step_, cell};
  }

  // Refractory neurons take another scheme, so they get vectors of their own. A vector takes as
  // many segments as its busiest lane, and most of them need only one.
  enum ListFor { plain, refractory_once, refractory_in_segments };

  HH_INLINE ListFor list_for_trial(i64 slot, Cell cell) const {
    if (!Method::minds_stiffness || !quiet_.stiff.has(slot)) return plain;
    const bool ends = cell[step_.now + row_refractory_end] < step_.length;
    const bool fed = !Method::freezes && quiet_.fed.has(slot);
    return ends | fed ? refractory_in_segments : refractory_once;
  }

  HH_INLINE void enlist(i64 offset, Real until) {
    const Cell cell{batch_.cells, offset};
    const bool refractory = cell[step_.now + row_time] < cell[step_.now + row_refractory_end];
    lists_[Method::minds_stiffness && refractory ? refractory_once : plain].add(offset, until);
  }

  __attribute__((noinline)) void advance_listed(Pass pass) {
    for (WorkList& list : lists_) {
      list.drain(batch_.cells, [&](const auto& cells, auto until, int count) {
        const unsigned spiking =
            advance<Neuron>(batch_, params_, step_, cells, pass, until, splits(batch_));
        if (pass == Pass::trial) propose_lanes(cells, spiking, count);
      });
    }
  }

  // The lanes from `count` on only fill the vector.
  template <class C>
  HH_INLINE void propose_lanes(const C& cells, unsigned lanes, int count) {
    for_each_lane(lanes & ((u64(1) << count) - 1), [&](int lane) { propose(cells.offsets[lane]); });
  }

  void propose(i64 offset) {
    const Cell cell{batch_.cells, offset};
    add_candidate(cell, {slot_at(batch_, offset), widen(cell[row_spike])});
  }

  void propose_delayed(i64 slot) {
    const DelayQueue queue = delay_queue_of(batch_, slot);
    const double time = queue.next(step_).time;
    if (time != never) add_candidate(queue.cell, {delayed_rank + slot, time});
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
      while (!own.active && !own.queue.empty()) own.active = accept_candidate(own.queue.pop());
      if (own.active) active_[kept++] = orbit;
    }
    active_.shorten(kept);
    return kept > 0;
  }

  // False for a candidate that has been replaced since.
  bool accept_candidate(const Spike& candidate) {
    if (has_delays && candidate.slot < 0) {
      const DelayQueue queue = delay_queue_of(batch_, candidate.slot - delayed_rank);
      const DuePulse next = queue.next(step_);
      if (next.time != candidate.time) return false;
      pulses_.add({queue.pulse(step_, next.delayed), next.delayed});
      return true;
    }
    const Cell cell = cell_at(batch_, candidate.slot);
    if (cell[row_spike] != candidate.time) return false;
    pulses_.add({Pulse(batch_.network[network_of(batch_, cell)], candidate), undelayed});
    return true;
  }

  struct Taken : Pulse {
    int delayed;
  };

  void send(const Taken& pulse) {
    const Cell cell = cell_at(batch_, pulse.spike.slot);
    send_shifts(batch_, cell, pulse.delayed);
    if (pulse.fires(0)) fire<Neuron>(batch_, *pulse.network, step_, cell, pulse.spike.time);
    settle(batch_, step_, pulse, pulse.delayed);
    if (has_delays) propose_delayed(pulse.spike.slot);
  }

  // Move those that the pulses reach, deliver the pulses, and take the trials again.
  template <class Stepping>
  void correct(Stepping) {
    for (const Taken& pulse : pulses_) {
      for (i64 entry = 0; entry < pulse.count && moves_to(Stepping::splits, pulse.fires(entry));
           ++entry) {
        enlist(offset_of(batch_, pulse.slot(entry)), pulse.spike.time);
      }
    }
    if (moves_to(Stepping::splits, true)) advance_listed(Pass::move);
    for (const Taken& pulse : pulses_) {
      send(pulse);
      const typename Stepping::Pulse shared(params_, step_, delivery_of(batch_, pulse, 0));
      for (i64 entry = 0; entry < pulse.count; ++entry) {
        const i64 offset = offset_of(batch_, pulse.slot(entry));
        const Cell cell{batch_.cells, offset};
        shared.deliver(context_of(cell), delivery_of(batch_, pulse, entry));
        if (Stepping::splits) {
          enlist(offset, step_.length);
        } else if (has_kicks && cell[row_spike] != never) {
          propose(offset);
        }
      }
    }
    if (Stepping::splits) advance_listed(Pass::trial);
  }

  struct Candidates {
    SpikeQueue queue;
    bool active = false;
  };

  const Batch batch_;
  const Parameters params_;
  const i64 first_, last_;
  Step step_;
  QuietStep<Neuron> quiet_;
  WorkList lists_[3];            // by ListFor
  List<Candidates> candidates_;  // by orbit
  List<i64> active_;             // the orbits that may have a candidate
  List<Taken> pulses_;           // of this pass
};

}  // namespace hh

// The fused CUDA scheduler: one block takes a few networks through many steps. In each pass it
// accepts the earliest spike of every one, so that their targets fill the warps together.
#pragma once
#include "../core/correction.h"
#include "../core/measure/measure.h"
#include "block.h"

namespace hh {

// Each network's earliest candidate. Times are not negative, so their bits order as they do.
struct Earliest {
  u64 time[most_networks_in_a_team], slot[most_networks_in_a_team];
  i64 entries[most_networks_in_a_team];

  HH_INLINE Spike spike(i64 place) const { return {i64(slot[place]), from_bits(time[place])}; }
};

struct FusedBlock {
  const Batch& batch;
  const i64 network, networks;
  Earliest& earliest;
  const i64 first_slot = batch.network[network].first_slot;
  const i64 slots = end_slot(batch, network + networks - 1) - first_slot;
  const Block team = {};

  HH_INLINE void take(const Step& step) const {
    team.each_by_class(
        slots, [&](i64 i) { return class_of(batch, step, cell_at(batch, first_slot + i)); },
        [&](i64 i) { trial_step(batch, step, cell_at(batch, first_slot + i)); });
    while (find_earliest()) correct(step);
    if (!measurement_due(batch.clock, step.index + 1)) return;
    for (i64 i = 0; i < networks; ++i) measure(batch, network + i, step.index + 1, team);
  }

 private:
  template <class Visit>
  HH_INLINE void each_candidate(Visit visit) const {
    team.each(slots, [&](i64 i) {
      const Cell cell = cell_at(batch, first_slot + i);
      const u64 time = to_bits(cell[row_spike]) << 1 >> 1;
      if (time != to_bits(never)) visit(network_of(batch, cell) - network, time, first_slot + i);
    });
  }

  // Returns whether there is any.
  HH_INLINE bool find_earliest() const {
    team.each(networks, [&](i64 i) { earliest.time[i] = earliest.slot[i] = ~u64(0); });
    bool found = false;
    each_candidate([&](i64 place, u64 time, i64) {
      atomicMin(&earliest.time[place], time);
      found = true;
    });
    if (!__syncthreads_or(found)) return false;
    each_candidate([&](i64 place, u64 time, i64 slot) {
      if (time == earliest.time[place]) atomicMin(&earliest.slot[place], u64(slot));
    });
    team.each(networks, [&](i64 i) {
      earliest.entries[i] = earliest.slot[i] == ~u64(0) ? 0 : pulse_of(i).count;
      if (earliest.entries[i]) send_shifts(batch, cell_at(batch, i64(earliest.slot[i])));
    });
    return true;
  }

  HH_INLINE Pulse pulse_of(i64 place) const {
    return {batch.network[network + place], earliest.spike(place)};
  }

  // The entries of all pulses are numbered in a row. Leaves the entry within the pulse.
  HH_INLINE Pulse pulse_with(i64& entry) const {
    i64 place = 0;
    for (; entry >= earliest.entries[place]; ++place) entry -= earliest.entries[place];
    return pulse_of(place);
  }

  HH_INLINE void correct(const Step& step) const {
    i64 entries = 0;
    for (i64 i = 0; i < networks; ++i) entries += earliest.entries[i];
    team.each_by_class(
        entries,
        [&](i64 entry) {
          const Pulse pulse = pulse_with(entry);
          return entry == 0 ? 1 : class_of(batch, step, cell_at(batch, pulse.slot(entry)));
        },
        [&](i64 entry) {
          const Pulse pulse = pulse_with(entry);
          const Cell cell = cell_at(batch, pulse.slot(entry));
          receive(batch, *pulse.network, step, cell, delivery_of(batch, pulse, entry));
        });
    team.each(networks, [&](i64 i) {
      if (earliest.entries[i]) accept(batch, step, network + i, earliest.spike(i));
    });
  }
};

}  // namespace hh

// A block's search for the next pulse of each of its networks. It takes them together, so that
// their targets fill the warps.
#pragma once
#include "../core/steppings/whole/timing.h"
#include "block.h"

namespace hh {

// Each network's earliest candidate. Times are not negative, so their bits order as they do.
struct Earliest {
  u64 time[max_networks_in_a_team], rank[max_networks_in_a_team];
  i64 slot[max_networks_in_a_team], first_entry[max_networks_in_a_team];
  i64 entries[max_networks_in_a_team];
  i32 delayed[max_networks_in_a_team];
};

struct BlockCorrection {
  const Batch& own;
  const i64 network, networks;
  Earliest& earliest;
  const Batch batch = shadow_of(own);
  const i64 first_slot = batch.network[network].first_slot;
  const i64 slots = end_slot(batch, network + networks - 1) - first_slot;
  const Block team = {};

  template <class Visit>
  HH_INLINE void each_candidate(const Step& step, Visit visit) const {
    team.each(slots, [&](i64 i) {
      if (!is_corrected(own, step, cell_at(own, first_slot + i))) return;
      const Cell cell = cell_at(batch, first_slot + i);
      const auto offer = [&](double time, i64 rank) {
        if (time != never)
          visit(network_of(batch, cell) - network, to_bits(time) << 1 >> 1, u64(rank));
      };
      if (cell[row_spike] != never) offer(widen(cell[row_spike]), first_slot + i - delayed_rank);
      if (has_delays) offer(delay_queue_of(batch, first_slot + i).next(step).time, first_slot + i);
    });
  }

  // Returns whether there is any.
  HH_INLINE bool find_earliest(const Step& step) const {
    team.each(networks, [&](i64 i) { earliest.time[i] = earliest.rank[i] = ~u64(0); });
    bool found = false;
    each_candidate(step, [&](i64 place, u64 time, u64) {
      atomicMin(&earliest.time[place], time);
      found = true;
    });
    if (!__syncthreads_or(found)) return false;
    each_candidate(step, [&](i64 place, u64 time, u64 rank) {
      if (time == earliest.time[place]) atomicMin(&earliest.rank[place], rank);
    });
    team.each(networks, [&](i64 i) {
      earliest.entries[i] = 0;
      if (earliest.rank[i] == ~u64(0)) return;
      const i64 rank = i64(earliest.rank[i]), slot = rank % -delayed_rank;
      const DuePulse next = has_delays && slot == rank ? delay_queue_of(batch, slot).next(step)
                                                       : DuePulse{0, undelayed, 0};
      earliest.slot[i] = slot, earliest.delayed[i] = next.delayed,
      earliest.first_entry[i] = next.entry;
      earliest.entries[i] = pulse_of(i).count;
      send_shifts(batch, cell_at(batch, slot), next.delayed);
    });
    return true;
  }

  HH_INLINE Pulse pulse_of(i64 place) const {
    const Spike spike = {earliest.slot[place], from_bits(earliest.time[place])};
    return {batch.network[network + place], spike, has_delays ? earliest.first_entry[place] : 0};
  }

  // The entries of all pulses are numbered in a row. Leaves the entry within the pulse.
  HH_INLINE Pulse pulse_with(i64& entry) const {
    i64 place = 0;
    for (; entry >= earliest.entries[place]; ++place) entry -= earliest.entries[place];
    return pulse_of(place);
  }

  HH_INLINE i64 entries() const {
    i64 count = 0;
    for (i64 i = 0; i < networks; ++i) count += earliest.entries[i];
    return count;
  }

  // Take each neuron that the pulses reach through its own, if `is_split(slot)`.
  template <class Neuron, class IsSplit>
  HH_INLINE void receive_all(const Step& step, IsSplit is_split) const {
    team.each_by_class(
        entries(),
        [&](i64 entry) {
          const Pulse pulse = pulse_with(entry);
          if (!is_split(pulse.slot(entry))) return no_work;
          return pulse.fires(entry) ? stiff_segments
                                    : class_of(batch, step, cell_at(batch, pulse.slot(entry)));
        },
        [&](i64 entry) {
          const Pulse pulse = pulse_with(entry);
          const Cell cell = cell_at(batch, pulse.slot(entry));
          receive<Neuron>(batch, *pulse.network, step, cell, delivery_of(batch, pulse, entry));
        });
  }
};

}  // namespace hh

// A block's search for the next pulse of each of its networks. It takes them together, so that
// their targets fill the warps.
#pragma once
#include "../core/steppings/whole/timing.h"
#include "block.h"

namespace hh {

// Marks on a block's slots, so that a search need not read every cell. In a large network, one
// mark stands for several slots.
struct Marks {
  alignas(8) unsigned char of[max_slots_in_a_team];

  HH_INLINE void set(i64 i) { raise_mark(&of[u64(i) % max_slots_in_a_team]); }
  HH_INLINE bool has(i64 i) const { return of[u64(i) % max_slots_in_a_team]; }
  HH_INLINE void clear() { own() = 0; }

  // Of this thread's marks, keep those for which visit(i) holds. Returns whether any does.
  template <class Visit>
  HH_INLINE bool keep(i64 slots, Visit visit) {
    u64 kept = 0;
    for (u64 left = own(); left; left &= left - 1) {
      const u64 bit = left & -left;
      const int mark = threadIdx.x * items_a_thread + __popcll(bit - 1) / 8;
      for (i64 i = mark; i < slots; i += max_slots_in_a_team) kept |= visit(i) ? bit : 0;
    }
    return (own() = kept) != 0;
  }

 private:
  static_assert(items_a_thread == sizeof(u64));
  HH_INLINE u64& own() { return reinterpret_cast<u64*>(of)[threadIdx.x]; }
};

// Each network's earliest candidate. Times are not negative, so their bits order as they do.
struct Earliest {
  static constexpr u64 none = ~u64(0);
  u64 time[max_networks_in_a_team], rank[max_networks_in_a_team];
  Pulse pulse[max_networks_in_a_team];
  i32 entries[max_networks_in_a_team], delayed[max_networks_in_a_team];
  Marks candidates;
};

struct BlockCorrection {
  const Batch& own;
  const i64 network, networks;
  Earliest& earliest;
  const Batch batch = shadow_of(own);
  const i64 first_slot = batch.network[network].first_slot;
  const i64 slots = end_slot(batch, network + networks - 1) - first_slot;
  const Block team = {};

  HH_INLINE void prepare() const {
    earliest.candidates.clear();
    team.each(networks, [&](i64 i) { earliest.time[i] = earliest.rank[i] = Earliest::none; });
    team.prepare();
  }

  // After anything that may have given the slot a candidate.
  HH_INLINE void look_at(const Step& step, i64 slot) const {
    const Cell cell = cell_at(batch, slot);
    if (cell[row_spike] != never || (has_delays && may_send(batch, step, cell))) {
      earliest.candidates.set(slot - first_slot);
    }
  }

  // Returns whether there is any.
  HH_INLINE bool find_earliest(const Step& step) const {
    const bool found = each_candidate(
        step, [&](i64 place, u64 time, u64) { atomicMin(&earliest.time[place], time); });
    if (!__syncthreads_or(found)) return false;
    each_candidate(step, [&](i64 place, u64 time, u64 rank) {
      if (time == earliest.time[place]) atomicMin(&earliest.rank[place], rank);
    });
    team.meet();
    team.each(networks, [&](i64 i) { take_earliest(step, i); });
    return true;
  }

  HH_INLINE int entries() const {
    int count = 0;
    for (int i = 0; i < networks; ++i) count += earliest.entries[i];
    return count;
  }

  // The entries of all pulses are numbered in a row. Leaves the entry within the pulse.
  HH_INLINE const Pulse& pulse_with(i64& entry) const {
    int place = 0;
    for (; entry >= earliest.entries[place]; ++place) entry -= earliest.entries[place];
    return earliest.pulse[place];
  }

  // Take each neuron that the pulses reach through its own, if `is_split(pulse, entry)`.
  // Meanwhile every thread calls beside(), and those with the least to do call settle(place),
  // unless that needs the result.
  template <class Neuron, class IsSplit, class Beside, class Settle>
  HH_INLINE void receive_all(const Step& step, IsSplit is_split, Beside beside,
                             Settle settle) const {
    const int place = block_size - 1 - threadIdx.x;
    const bool settles = place < networks && earliest.entries[place];
    team.each_by_class<false>(
        entries(),
        [&](i64 entry) {
          const Pulse& pulse = pulse_with(entry);
          if (!is_split(pulse, entry)) return no_work;
          const Cell cell = cell_at(batch, pulse.slot(entry));
          return pulse.fires(entry) ? class_in(cell, stiff_segments) : class_of(batch, step, cell);
        },
        [&](i64 entry) {
          const Pulse& pulse = pulse_with(entry);
          const i64 slot = pulse.slot(entry);
          receive<Neuron>(batch, *pulse.network, step, cell_at(batch, slot),
                          delivery_of(batch, pulse, entry));
          if (cell_at(batch, slot)[row_spike] != never) earliest.candidates.set(slot - first_slot);
        },
        [&] {
          beside();
          if (!Method::freezes && settles) settle(place);
        });
    if constexpr (Method::freezes) {
      if (settles) settle(place);
      team.meet();
    }
  }

 private:
  // Calls visit(place, time, rank) for this thread's, and returns whether it has any.
  template <class Visit>
  HH_INLINE bool each_candidate(const Step& step, Visit visit) const {
    return earliest.candidates.keep(slots, [&](i64 i) {
      const i64 slot = first_slot + i;
      if (slots > max_slots_in_a_team && !is_corrected(own, step, cell_at(own, slot))) return false;
      const Cell cell = cell_at(batch, slot);
      const double spike = wide_time(cell[row_spike]);
      const double delayed = has_delays ? delay_queue_of(batch, slot).next(step).time : never;
      const i64 place = network_of(batch, cell) - network;
      if (spike != never) visit(place, to_bits(abs(spike)), u64(slot - delayed_rank));
      if (delayed != never) visit(place, to_bits(abs(delayed)), u64(slot));
      return spike != never || delayed != never;
    });
  }

  HH_INLINE void take_earliest(const Step& step, i64 place) const {
    const i64 rank = i64(earliest.rank[place]), slot = rank % -delayed_rank;
    const double time = from_bits(earliest.time[place]);
    earliest.time[place] = earliest.rank[place] = Earliest::none;
    earliest.entries[place] = 0;
    if (u64(rank) == Earliest::none) return;
    const DuePulse next = has_delays && slot == rank ? delay_queue_of(batch, slot).next(step)
                                                     : DuePulse{0, undelayed, 0};
    const Pulse pulse(batch.network[network + place], {slot, time}, next.entry);
    earliest.pulse[place] = pulse;
    earliest.entries[place] = i32(pulse.count), earliest.delayed[place] = next.delayed;
    send_shifts(batch, cell_at(batch, slot), next.delayed);
  }
};

}  // namespace hh

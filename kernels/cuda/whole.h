// The fused CUDA scheduler of the whole step, as core/steppings/whole/timing.h describes it.
#pragma once
#include "correction.h"

namespace hh {

// Without delays a step's pulses are its spikes, so a neuron that has fired can find its later ones
// in their list. It then takes them beside the whole steps, and no search waits for it.
constexpr bool defers_fired = !has_delays;

// The slots that may be shadowed, in this step or the next, and those that a pulse may have
// reached.
__shared__ Marks suspects, pulsed;

template <class Neuron>
struct WholeBlock : BlockCorrection {
  HH_INLINE void prepare() const {
    BlockCorrection::prepare();
    pulsed.clear();
    suspect_all();
  }

  HH_INLINE void take_step(const Step& step) const {
    __shared__ i32 fired[max_networks_in_a_team];
    do {
      if (threadIdx.x < networks) fired[threadIdx.x] = 0;
      open(step);
      while (find_earliest(step)) correct(step, fired);
    } while (!finish(step, fired));
    if (const int i = block_size - 1 - threadIdx.x; i < networks) {
      for (int k = 0; k < fired[i]; ++k) accept(batch, step, network + i, spikes_of(i)[k]);
    }
    const Step next = step_at(batch.clock, step.index + 1);
    suspects.keep(slots, [&](i64 i) {
      commit_slot(own, step, first_slot + i);
      return is_shadowed(own, next, cell_at(own, first_slot + i));
    });
    team.meet();
    // Renormalising an orbit moves its delayed spikes.
    if (has_delays && renormalisation_due(batch.clock, next.index)) suspect_all();
  }

 private:
  HH_INLINE void suspect_all() const {
    team.each(max_slots_in_a_team, [&](i64 i) { suspects.set(i); });
  }

  HH_INLINE Spike* spikes_of(i64 place) const {
    return own.fired + own.network[network + place].first_slot;
  }

  HH_INLINE void open(const Step& step) const {
    team.each_by_class(
        slots,
        [&](i64 i) {
          return suspects.has(i) ? class_in(cell_at(own, first_slot + i), plain_segments) : no_work;
        },
        [&](i64 i) {
          if (!is_corrected(own, step, cell_at(own, first_slot + i))) return;
          open_slot<Neuron>(own, step, first_slot + i);
          look_at(step, first_slot + i);
        });
  }

  // A pulse reaches no neuron twice, so each sum has one thread, and its terms have one order.
  HH_INLINE void correct(const Step& step, i32* fired) const {
    const auto is_split = [&](const Pulse& pulse, i64 entry) {
      const Cell cell = cell_at(own, pulse.slot(entry));
      if (!defers_fired || !pulse.fires(entry)) return cell[step.now + row_timed] == timed;
      cell[step.now + row_timed] = fired_but_waiting;
      cell_at(batch, pulse.slot(entry))[row_spike] = never;
      return false;
    };
    const auto add_to_sums = [&] {
      for (int i = block_size - 1 - threadIdx.x, count = entries(); i < count; i += block_size) {
        i64 entry = i;
        const Pulse& pulse = pulse_with(entry);
        pulsed.set(pulse.slot(entry) - first_slot);
        PulseEffects(step, pulse)
            .deliver(own, cell_at(own, pulse.slot(entry)), delivery_of(batch, pulse, entry));
      }
    };
    receive_all<Neuron>(step, is_split, add_to_sums, [&](int i) {
      const Pulse& pulse = earliest.pulse[i];
      queue_next(batch, step, pulse, earliest.delayed[i]);
      if (pulse.fires(0)) spikes_of(i)[fired[i]++] = pulse.spike;
    });
  }

  // Its own spike, each later one that reaches it, and then the trial.
  template <class Own>
  HH_INLINE void catch_up(const Step& step, i64 slot, const i32* fired) const {
    const Cell cell = cell_at(batch, slot);
    const i64 place = network_of(batch, cell) - network;
    const Network& its = batch.network[network + place];
    const Context<Own, Cell> in{batch, parameters_of<Own>(its), step, cell};
    const Spike *next = spikes_of(place), *const end = next + fired[place];
    while (next->slot != slot) ++next;
    cell[row_spike] = next->time;
    // A loop, so that the kernel holds `advance` once.
    for (Pass pass = Pass::move; pass == Pass::move; ++next) {
      Delivery pulse = {step.length};
      while (next < end && !reaches(Pulse(its, *next), slot, pulse)) ++next;
      if (next == end) pass = Pass::trial;
      advance<Own>(batch, in.params, step, cell, pass, pulse.time, true);
      if (pass == Pass::trial) break;
      if (pulse.own) fire<Own>(batch, its, step, cell, pulse.time);
      steppings::Split::Pulse(in.params, step, pulse).deliver(in, pulse);
    }
    cell_at(own, slot)[step.now + row_timed] = timed;
  }

  HH_INLINE bool reaches(const Pulse& pulse, i64 slot, Delivery& delivery) const {
    const i64 entry = pulse.spike.slot == slot ? 0 : first_entry_from(pulse, slot);
    if (entry == pulse.count || pulse.slot(entry) != slot) return false;
    delivery = delivery_of(batch, pulse, entry);
    return true;
  }

  // Returns whether the attempt stands.
  HH_INLINE bool finish(const Step& step, const i32* fired) const {
    const auto is_waiting = [&](i64 i) {
      return defers_fired && pulsed.has(i) &&
             cell_at(own, first_slot + i)[step.now + row_timed] == fired_but_waiting;
    };
    const Step next = step_at(batch.clock, step.index + 1);
    bool failed = false;
    team.each_by_class(
        slots,
        [&](i64 i) {
          const Cell cell = cell_at(own, first_slot + i);
          const WorkClass whole = whole_class_of(own, step, cell);
          return is_waiting(i) ? class_in(cell, stiff_segments) : whole;
        },
        [&](i64 i) {
          if (is_waiting(i)) {
            with_cell_type<Neuron>(cell_at(own, first_slot + i), [&](auto tag) HH_INLINED {
              catch_up<HH_NEURON(tag)>(step, first_slot + i, fired);
            });
          }
          const bool stands = finish_slot<Neuron>(own, step, first_slot + i, pulsed.has(i));
          if (!stands || is_shadowed(own, next, cell_at(own, first_slot + i))) suspects.set(i);
          failed |= !stands;
        });
    pulsed.clear();
    return !__syncthreads_or(failed);
  }

  static constexpr double timed = 1, fired_but_waiting = 2;
};

}  // namespace hh

// The fused CUDA scheduler of the whole step, as core/steppings/whole/timing.h describes it.
#pragma once
#include "correction.h"

namespace hh {

template <class Neuron>
struct WholeBlock : BlockCorrection {
  HH_INLINE void take_step(const Step& step) const {
    __shared__ i64 fired[max_networks_in_a_team];
    do {
      team.each(networks, [&](i64 i) { fired[i] = 0; });
      team.each_by_class(
          slots, [&](i64 i) { return first_class_of(own, step, cell_at(own, first_slot + i)); },
          [&](i64 i) { open_slot<Neuron>(own, step, first_slot + i); });
      while (find_earliest(step)) correct(step, fired);
    } while (!finish(step));
    team.each(networks, [&](i64 i) {
      for (i64 k = 0; k < fired[i]; ++k) accept(batch, step, network + i, spikes_of(i)[k]);
    });
    team.each(slots, [&](i64 i) { commit_slot(own, step, first_slot + i); });
  }

 private:
  HH_INLINE Spike* spikes_of(i64 place) const {
    return own.fired + own.network[network + place].first_slot;
  }

  // A pulse reaches no neuron twice, so each sum has one thread.
  HH_INLINE void correct(const Step& step, i64* fired) const {
    team.each(entries(), [&](i64 entry) {
      const Pulse pulse = pulse_with(entry);
      PulseEffects(parameters_of(*pulse.network), step, pulse.type, pulse.spike.time)
          .deliver(own, cell_at(own, pulse.slot(entry)), delivery_of(batch, pulse, entry));
    });
    receive_all<Neuron>(step, [&](i64 slot) { return is_timed(step, cell_at(own, slot)); });
    team.each(networks, [&](i64 i) {
      if (!earliest.entries[i]) return;
      const Pulse pulse = pulse_of(i);
      queue_next(batch, step, pulse, earliest.delayed[i]);
      if (pulse.fires(0)) spikes_of(i)[fired[i]++] = pulse.spike;
    });
  }

  // Returns whether the attempt stands.
  HH_INLINE bool finish(const Step& step) const {
    bool failed = false;
    team.each_by_class(
        slots, [&](i64 i) { return whole_class_of(step, cell_at(own, first_slot + i)); },
        [&](i64 i) { failed |= !finish_slot<Neuron>(own, step, first_slot + i); });
    return !__syncthreads_or(failed);
  }
};

}  // namespace hh

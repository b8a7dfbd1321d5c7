// The fused CUDA scheduler: one block takes a few networks through many steps.
#pragma once
#include "correction.h"

namespace hh {

template <class Neuron>
struct FusedBlock : BlockCorrection {
  HH_INLINE void take_step(const Step& step) const {
    team.each_by_class(
        slots, [&](i64 i) { return class_of(batch, step, cell_at(batch, first_slot + i)); },
        [&](i64 i) { trial_step<Neuron>(batch, step, cell_at(batch, first_slot + i)); });
    while (find_earliest(step)) {
      receive_all<Neuron>(step, [](i64) { return true; });
      team.each(networks, [&](i64 i) {
        if (earliest.entries[i]) settle(batch, step, pulse_of(i), earliest.delayed[i]);
      });
    }
  }
};

}  // namespace hh

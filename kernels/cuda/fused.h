// The fused CUDA scheduler: one block takes a few networks through many steps.
#pragma once
#include "correction.h"

namespace hh {

template <class Neuron>
struct FusedBlock : BlockCorrection {
  HH_INLINE void take_step(const Step& step) const {
    team.each_by_class(
        slots, [&](i64 i) { return class_of(batch, step, cell_at(batch, first_slot + i)); },
        [&](i64 i) {
          trial_step<Neuron>(batch, step, cell_at(batch, first_slot + i));
          look_at(step, first_slot + i);
        });
    const auto settle_pulse = [&](int i) {
      settle(batch, step, earliest.pulse[i], earliest.delayed[i]);
    };
    while (find_earliest(step)) {
      receive_all<Neuron>(step, [](const Pulse&, i64) { return true; }, [] {}, settle_pulse);
    }
  }
};

}  // namespace hh

// The paper's step, of order 4: it is split at every input and pulse. A neuron that a pulse
// reaches is moved to that time, takes the pulse, and takes its trial again.
//
// A stepping says how pulses are taken:
//
//   splits                 as above, or else the trial is taken once and pulses are added to it
//   after_trial(in)        what follows the first trial of a step
//   Pulse(params, step, delivery)    what all targets of a pulse share
//   Pulse::deliver(in, delivery)     serves one of them
#pragma once
#include "../advance.h"
#include "../pulse.h"

namespace hh {

// Add to each vector what the pulse's shift has become, after the decay `since`.
template <class In>
HH_INLINE void shift_tangents(const In& in, const Delivery& pulse, const Decay<Real>& since,
                              i64 side) {
  const SynapseType& type = in.params.synapse[pulse.type];
  for (i64 vector = 0; has_tangents && vector < in.batch.vectors; ++vector) {
    const Real shift = pulse.shifts[vector * pulse.shift_stride];
    const Synapse<Real> change =
        Shape::decayed(Shape::of_later_pulse(type, pulse.size, shift), since);
    const i64 first = tangent_side(in.batch, vector, side);
    in.cell[first + tangent_g + 2 * pulse.type] += change.g;
    in.cell[first + tangent_g + 2 * pulse.type + 1] += change.h;
    if constexpr (Shape::jumps) {  // so dV/dt jumps later
      const Real began = side == in.step.now ? pulse.time : Real(0);
      if (Method::freezes && began < in.cell[side + row_refractory_end]) continue;
      if (Shape::rises && type.rise_rate != 0) continue;
      const Real v = in.cell[side + row_v];
      Real push = (type.reversal - v) * in.p[inverse_capacitance];
      if constexpr (Wiring<typename In::Neuron>::blocks > 0) {
        push = push * In::Neuron::opening_of_type(pulse.type, in.p, v).value;
      }
      in.cell[first + tangent_v] += -pulse.size * since.keep_g * push * shift;
    }
  }
}

namespace steppings {

struct Split {
  static constexpr bool splits = true;

  template <class In>
  static HH_INLINE void after_trial(const In&) {}

  struct Pulse {
    HH_INLINE Pulse(const Parameters&, const Step&, const Delivery&) {}

    template <class In>
    HH_INLINE void deliver(const In& in, const Delivery& pulse) const {
      const i64 first = in.step.now + row_g;
      const Synapse<Real> before = load_synapse(in.cell, first, pulse.type);
      store_synapse(in.cell, first, pulse.type,
                    Shape::with_pulse(in.params.synapse[pulse.type], before, pulse.size));
      shift_tangents(in, pulse, {1, 0, 1}, in.step.now);
    }
  };
};

}  // namespace steppings
}  // namespace hh

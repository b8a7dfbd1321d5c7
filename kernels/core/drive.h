// What acts on a neuron as one passive channel: its leak, the injected current and its synapses.
#pragma once
#include "noise.h"

namespace hh {

// Without the sinusoid.
template <class In, class T>
HH_INLINE T steady_current(const In& in, const Inputs<T>& inputs) {
  T current = in.cell.get(row_current);
  if (has_noise) current = current + in.cell.get(in.step.now + row_noise);
  return has_stimulus ? current + inputs.stimulus : current;
}

// The leak and the injected current.
template <class Neuron, class C, class T>
HH_INLINE Channel<T> passive_at(const Context<Neuron, C>& in, T steady, T time) {
  if constexpr (has_sinusoid) {
    const Wide<T> frequency = in.cell.get_wide(row_frequency);
    const T turns =
        mul_add(narrow(frequency), time, narrow(from_nearest_whole(frequency * in.step.start_ms)));
    steady = mul_add(in.cell.get(row_amplitude), sine_of_turns(turns), steady);
  }
  return passive_channel<Neuron>(in.p, steady);
}

// The same over a segment, at whose beginning it is `start`.
template <class In, class T>
HH_INLINE Drive<T> passive_over(const In& in, T steady, const Channel<T>& start, T time, T end) {
  if constexpr (!has_sinusoid) return {start, start, start};
  return {start, passive_at(in, steady, 0.5 * (time + end)), passive_at(in, steady, end)};
}

template <class In, class T, int Types>
HH_INLINE Channel<T> with_synapses(const In& in, Channel<T> passive,
                                   const Synapse<T> (&synapse)[Types]) {
  using Own = Wiring<typename In::Neuron>;
  HH_EACH(type, Types) {
    const T conductance = synapse[type].g * in.p[inverse_capacitance];
    if constexpr (Own::blocks > 0) {
      if (const int block = Own::block_of(type); block != unblocked) {
        passive.blocked[block] = passive.blocked[block] + conductance;
        continue;
      }
    }
    passive.conductance = passive.conductance + conductance;
    passive.forcing = mul_add(conductance, in.params.synapse[type].reversal, passive.forcing);
  }
  return passive;
}

// How fast the synapses can raise that channel's conductance.
template <class In, class T, int Types>
HH_INLINE T surge_of(const In& in, const Synapse<T> (&synapse)[Types]) {
  T total = synapse[0].h;
  for (int type = 1; type < Types; ++type) total = total + synapse[type].h;
  return total * in.p[inverse_capacitance];
}

// Take the synapses through a segment, given their decay over half of it, and add them to the
// drive.
template <class In, class T, class Factor, int Types>
HH_INLINE Drive<T> advance_synapses(const In& in, Drive<T> drive, const Decay<Factor>* half,
                                    Synapse<T> (&synapse)[Types]) {
  drive.start = with_synapses(in, drive.start, synapse);
  HH_EACH(type, Types) synapse[type] = Shape::decayed(synapse[type], half[type]);
  drive.middle = with_synapses(in, drive.middle, synapse);
  HH_EACH(type, Types) synapse[type] = Shape::decayed(synapse[type], half[type]);
  drive.end = with_synapses(in, drive.end, synapse);
  return drive;
}

// The parameters hold the decay for the two usual lengths, computed by the same function.
template <class T>
HH_INLINE Decay<T> half_decay(const Parameters& params, int type, Mask<T> moving, T length) {
  const Decay<Real>* known;
  if (!any(moving & (length != params.dt))) {
    known = params.half_dt;
  } else if (Method::takes_small_steps && !any(moving & (length != params.stiff_dt))) {
    known = params.half_stiff_dt;
  } else {
    return Shape::decay_over(params.synapse[type], 0.5 * length);
  }
  return {known[type].keep_g, known[type].feed, known[type].keep_h};
}

}  // namespace hh

// The current that is injected into a neuron.
#pragma once
#include "state.h"

namespace hh {

// Without the sinusoid.
template <class C, class T>
HH_INLINE T steady_current(const C& cell, const Inputs<T>& inputs) {
  return has_stimulus ? cell.get(row_current) + inputs.stimulus : cell.get(row_current);
}

template <class P, class C, class T>
HH_INLINE Channel<T> passive_at(const P& p, const Step& step, const C& cell, T steady, T time) {
  if constexpr (has_sinusoid) {
    const Wide<T> frequency = cell.get_wide(row_frequency);
    const T turns =
        mul_add(narrow(frequency), time, narrow(from_nearest_whole(frequency * step.start_ms)));
    steady = mul_add(cell.get(row_amplitude), sine_of_turns(turns), steady);
  }
  return passive_channel(p, steady);
}

// Over a segment, at whose beginning it is `start`.
template <class P, class C, class T>
HH_INLINE Drive<T> passive_over(const P& p, const Step& step, const C& cell, T steady,
                                const Channel<T>& start, T time, T end) {
  if constexpr (!has_sinusoid) return {start, start, start};
  return {start, passive_at(p, step, cell, steady, 0.5 * (time + end)),
          passive_at(p, step, cell, steady, end)};
}

}  // namespace hh

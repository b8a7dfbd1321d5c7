// Time is a step number plus an offset within the step. An absolute time would lose the digits in
// which a perturbed orbit differs.
#pragma once
#include "batch.h"
#include "measure/schedule.h"

namespace hh {

struct Step {
  i64 index;
  double start_ms;
  double reach_ms;  // a little past its end, so nothing in it comes later, however it is rounded
  Real length;
  i64 now, next;  // the first row of each side
  i64 next_draw;  // the number of the noise that begins at its end, or 0 if none does
};

HH_INLINE Step step_at(const Clock& clock, i64 index) {
  const double start_ms = double(index) * clock.dt_ms;
  const bool draws = has_noise && (index + 1) % clock.noise_every == 0;
  return {index,
          start_ms,
          mul_add(clock.dt_ms, 1.001, start_ms),
          length_of(clock, index),
          side_of(index),
          side_of(index + 1),
          draws ? (index + 1) / clock.noise_every : 0};
}

HH_INLINE double start_ms(const Clock& clock, i64 index) {
  return index == clock.steps ? clock.transient_ms + clock.duration_ms
                              : double(index) * clock.dt_ms;
}

// Which of so many equal bins of the measured time holds this time.
HH_INLINE i64 bin_of(const Clock& clock, double at_ms, i64 bins) {
  const double bin = (at_ms - clock.transient_ms) / clock.duration_ms * double(bins);
  return i64(min(max(bin, 0), double(bins - 1)));
}

}  // namespace hh

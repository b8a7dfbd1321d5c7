// How long a step is, and between which steps there is something to measure.
#pragma once
#include "../records.h"

namespace hh {

HH_INLINE double length_of(const Clock& clock, i64 step) {
  return step + 1 == clock.steps ? clock.last_dt_ms : clock.dt_ms;
}

HH_INLINE bool renormalisation_due(const Clock& clock, i64 step) {
  return clock.renormalise_every && (step == 0 || step == clock.steps ||
                                     (step - clock.transient_steps) % clock.renormalise_every == 0);
}

HH_INLINE bool trace_due(const Clock& clock, i64 step) {
  return clock.trace_every && step >= clock.trace_first && step <= clock.trace_last &&
         step % clock.trace_every == 0;
}

HH_INLINE bool field_due(const Clock& clock, i64 step) {
  return clock.field_every && step >= clock.field_first && step <= clock.field_last &&
         step % clock.field_every == 0;
}

HH_INLINE bool measurement_due(const Clock& clock, i64 step) {
  return step == clock.steps || trace_due(clock, step) || field_due(clock, step) ||
         renormalisation_due(clock, step);
}

}  // namespace hh

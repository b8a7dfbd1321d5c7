// The entry points on a CPU, compiled once for each kind and instruction set. They have the names
// and arguments of cuda/kernels.cu, after the number of tasks, and return whether memory sufficed.
#include "../core/lockstep.h"
#include "../core/start.h"
#include "denormals.h"
#include "entry.h"
#include "fused.h"
#include HH_CELL_TYPE_HEADER

using hh::i64;
using Neuron = hh::cell_types::HH_CELL_TYPE;

// The install builds no whole step, and is quicker for not parsing it. The headers that the two
// schedulers share have come with the first.
#if HH_WHOLE
#include "whole.h"
using Scheduler = hh::WholeScheduler<Neuron>;
#else
using Scheduler = hh::FusedScheduler<Neuron>;
#endif

HH_ENTRY i64 start(i64 tasks, const hh::Batch* batch, i64 step) {
  const hh::FlushDenormals flushing;
  for (i64 i = 0; i < tasks; ++i) hh::start<Neuron>(*batch, i, step, hh::Alone());
  return true;
}

HH_ENTRY i64 lockstep(i64 tasks, const hh::Batch* batch, const hh::Round* round) {
  const hh::FlushDenormals flushing;
  for (i64 i = 0; i < tasks; ++i) hh::take_round<Neuron>(*batch, *round, i, hh::Alone());
  return true;
}

HH_ENTRY i64 fused(i64 tasks, const hh::Batch* batch, const hh::Teams* teams, i64 first_step,
                   i64 last_step) {
  const hh::FlushDenormals flushing;
  try {
    for (i64 i = 0; i < tasks; ++i) {
      const i64 first = teams->first[i], last = teams->first[i + 1];
      Scheduler scheduler(*batch, first, last);
      for (i64 step = first_step; step < last_step; ++step) {
        scheduler.take_step(step_at(batch->clock, step));
        hh::measure_all<Neuron>(*batch, first, last, step + 1, hh::Alone());
      }
    }
  } catch (...) {  // only `new` throws
    return false;
  }
  return true;
}

// The entry points on a CPU. They have the names and arguments of the CUDA kernels, after the
// number of tasks, and return whether memory sufficed. Neuron, Scheduler and take_task must come
// before.
#pragma once
#include "../core/start.h"
#include "denormals.h"
#include "entry.h"

using hh::i64;

HH_ENTRY i64 start(i64 tasks, const hh::Batch* batch, i64 step) {
  const hh::FlushDenormals flushing;
  for (i64 i = 0; i < tasks; ++i) hh::start<Neuron>(*batch, i, step, hh::Alone());
  return true;
}

HH_ENTRY i64 lockstep(i64 tasks, const hh::Batch* batch, const hh::Round* round) {
  const hh::FlushDenormals flushing;
  for (i64 i = 0; i < tasks; ++i) take_task(*batch, *round, i);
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

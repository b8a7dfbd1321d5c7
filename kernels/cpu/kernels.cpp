// The entry points on a CPU, compiled once for each kind and instruction set. They have the names
// and arguments of cuda/kernels.cu, after the number of tasks, and return whether memory sufficed.
#include <new>

#include "../core/lockstep.h"
#include "../core/start.h"
#include "entry.h"
#include "fused.h"

using hh::i64;

HH_ENTRY i64 start(i64 tasks, const hh::Batch* batch, i64 step) {
  for (i64 i = 0; i < tasks; ++i) hh::start(*batch, i, step, hh::Alone());
  return true;
}

HH_ENTRY i64 trial(i64 tasks, const hh::Batch* batch, const hh::Round* round, i64 step) {
  for (i64 i = 0; i < tasks; ++i) hh::lockstep_trial(*batch, *round, step, i);
  return true;
}

HH_ENTRY i64 correct(i64 tasks, const hh::Batch* batch, const hh::Round* round, i64 step) {
  for (i64 i = 0; i < tasks; ++i) hh::lockstep_correct(*batch, *round, step, i, hh::Alone());
  return true;
}

HH_ENTRY i64 measure(i64 tasks, const hh::Batch* batch, const hh::Round*, i64 step) {
  for (i64 i = 0; i < tasks; ++i) hh::measure(*batch, i, step, hh::Alone());
  return true;
}

HH_ENTRY i64 fused(i64, const hh::Batch* batch, i64 first_step, i64 last_step) {
  try {
    hh::FusedScheduler(*batch).run(first_step, last_step);
  } catch (const std::bad_alloc&) {
    return false;
  }
  return true;
}

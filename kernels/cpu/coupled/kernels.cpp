// The entry points of a coupled kind on a CPU.
#include "../../core/coupling/launches.h"
#include "scheduler.h"
#include HH_CELL_TYPE_HEADER

using Neuron = hh::cell_types::HH_CELL_TYPE;
using Scheduler = hh::CoupledScheduler<Neuron>;

HH_INLINE void take_task(const hh::Batch& batch, const hh::Round& round, hh::i64 task) {
  hh::take_phase<Neuron>(batch, round, task, hh::Alone());
}

#include "../launch.h"

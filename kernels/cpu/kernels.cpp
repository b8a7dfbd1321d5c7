// The entry points of a kind on a CPU, compiled once for each instruction set.
#include "../core/lockstep.h"
#include "fused.h"
#include HH_CELL_TYPE_HEADER

using Neuron = hh::cell_types::HH_CELL_TYPE;

// The install builds no whole step, and is quicker for not parsing it. The headers that the two
// schedulers share have come with the first.
#if HH_WHOLE
#include "whole.h"
using Scheduler = hh::WholeScheduler<Neuron>;
#else
using Scheduler = hh::FusedScheduler<Neuron>;
#endif

HH_INLINE void take_task(const hh::Batch& batch, const hh::Round& round, hh::i64 task) {
  hh::take_round<Neuron>(batch, round, task, hh::Alone());
}

#include "launch.h"

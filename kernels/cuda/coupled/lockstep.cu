// The kernels with which every coupled batch begins.
#include "../../core/coupling/launches.h"
#include "../start.cu"

// One launch for each phase of a step.
HH_KERNEL lockstep(const hh::Batch batch, const hh::Round round) {
  hh::take_phase<Neuron>(batch, round, blockIdx.x, hh::Block());
}

// The cell types of a circuit. hhgpu/kernels/source.py puts in the header of each model, and
// hhgpu/kernels/wiring.py writes the rest. Neither holds a name that a user gave to a circuit's
// part.
#pragma once
#include "../coupling/population.h"

CIRCUIT_MODELS

namespace hh::cell_types {

CIRCUIT_WIRINGS

using circuit = Circuit<CIRCUIT_POPULATIONS>;

}  // namespace hh::cell_types

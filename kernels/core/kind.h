// What this kernel is compiled for: hhgpu/kernels/kind.py sets the macros. All else is data.
#pragma once
#include "methods/all.h"

namespace hh {

using Method = methods::HH_METHOD;
constexpr int synapse_types = HH_INHIBITION ? 2 : 1;

}  // namespace hh

// What this kernel is compiled for: hhgpu/kernels/kind.py sets the macros. All else is data.
#pragma once

namespace hh {

constexpr int synapse_types = HH_INHIBITION ? 2 : 1;
constexpr bool has_tangents = HH_TANGENTS;

}  // namespace hh

// The cell type of a model file. hhgpu/models/header.py writes what stands for each MODEL_ name.
#pragma once
#include "gated.h"
#include "singularities.h"

namespace hh::cell_types {

struct MODEL_NAME : Gated<MODEL_NAME, MODEL_VARIABLES, MODEL_HAS_INSTANT_GATES> {
  static constexpr int shared_powers = MODEL_SHARED_POWERS,
                       derived_constants = MODEL_DERIVED_CONSTANTS;
  static constexpr int first_patch = MODEL_FIRST_PATCH;
  using Repair = RepairSingularities;
  template <class T>
  using Note = NoteSingularities<T>;

  static HH_ONCE void derive(const double* given, double capacitance, double* p) { MODEL_DERIVE; }

  template <class T, class P>
  static HH_INLINE Channel<T> leak(const P& p) {
    return {p[1], p[2]};
  }

  template <class T>
  static HH_INLINE Powers<T, shared_powers> powers_of(T v) {
    MODEL_POWERS;
  }

  template <class T, class P, class Guard>
  static HH_INLINE void kinetics(const P& p, const Membrane<T, variables>& at,
                                 const Powers<T, shared_powers>& powers, const Channel<T>& passive,
                                 Guard&& guard, Slope<T>& k) {
    const T v = at[0];
    MODEL_KINETICS;
  }
};

}  // namespace hh::cell_types

// The cell type of a model file with variables, or with any other dependence than gates on V.
// hhgpu/models/general_header.py writes what stands for each MODEL_ name.
#pragma once
#include "../neuron.h"
#include "functions.h"

namespace hh::cell_types {

struct MODEL_NAME {
  static constexpr int variables = MODEL_VARIABLES, gates = MODEL_GATES, shared_powers = 1;
  static constexpr int derived_constants = MODEL_DERIVED_CONSTANTS, first_patch = MODEL_FIRST_PATCH;
  static constexpr int entries = has_tangents ? MODEL_ENTRIES : 1;
  static constexpr double largest = 1e30;
  using Repair = RepairSingularities;
  template <class T>
  using Note = NoteSingularities<T>;

  // The variables' starts follow the inverse capacitance.
  static HH_ONCE void derive(const double* given, double capacitance, double* p) { MODEL_DERIVE; }

  template <class T, class P>
  static HH_INLINE Channel<T> leak(const P&) {
    return {0.0, 0.0};
  }

  template <class T>
  static HH_INLINE Powers<T, shared_powers> powers_of(T v) {
    return {v};
  }

  template <class T>
  struct Slope {
    Membrane<T, variables> value, relaxation;
    T entry[entries];  // those of the Jacobian that are not 0
    HH_INLINE T fastest() const {
      T rate = 0.0;
      HH_EACH(i, variables - 1) rate = max(rate, relaxation[i + 1]);
      return rate;
    }
  };

  // A neuron's is large, and inlining it in every stage would multiply the time to compile.
  template <class T, class P, class Guard>
  static MODEL_INLINING Slope<T> slope(const P& p, const Membrane<T, variables>& at,
                                       const Powers<T, shared_powers>&, const Channel<T>& passive,
                                       Guard&& guard) {
    Slope<T> k;
    Domain<T> domain;
    MODEL_KINETICS;
    if constexpr (!MODEL_IS_NEURON && variables == gates + 1) return k;  // gates follow V
    const Mask<T> tame = abs(at[0]) < 2 * voltage_limit;
    const Mask<T> failed = !tame | is_lost(at) | (domain.culprit != domain.nobody_yet);
    if (__builtin_expect(any(failed), 0)) {
      domain.require(tame, 0);
      HH_EACH(i, variables - 1) domain.require(abs(at[i + 1]) < largest, i + 1);
      blame(failed, domain.culprit, k);
    }
    return k;
  }

  template <class T>
  struct Jacobian {
    T entry[entries];

    HH_INLINE void set(const Slope<T>& k) {
      for (int i = 0; i < entries; ++i) entry[i] = k.entry[i];
    }

    HH_INLINE Membrane<T, variables> times(const Membrane<T, variables>& d, T synaptic) const {
      Membrane<T, variables> change = {synaptic};
      if constexpr (has_tangents) {
        MODEL_TIMES;
      }
      return change;
    }
  };

  // A gate may follow others, though not in a circle, so each pass settles at least one more.
  template <class P>
  static HH_INLINE Membrane<Real, variables> start(const P& p, Membrane<Real, variables> x) {
    for (int i = 1; i < variables; ++i) x[i] = i <= gates ? Real(0.5) : Real(p[i - gates]);
    for (int pass = 0; pass <= gates; ++pass) {
      const auto k = slope(p, x, powers_of(x[0]), Channel<Real>{}, Repair());
      for (int i = 1; i <= gates; ++i) x[i] += k.value[i] / k.relaxation[i];
    }
    return x;
  }

  template <class T>
  static HH_INLINE Mask<T> is_lost(const Membrane<T, variables>& x) {
    T size = 0.0;
    HH_EACH(i, variables - 1) size = size + abs(x[i + 1]);
    return !(size < variables * largest);
  }

  static HH_INLINE bool is_sane(const Membrane<Real, variables>& x) {
    Real open = 0;
    for (int i = 1; i <= gates; ++i) open += abs(x[i]);
    return !is_lost(x) && open < gates + 1.0;
  }

 private:
  // The culprit becomes NaN and all else stands still, so that the host can name it at any later
  // step.
  template <class T>
  static HH_INLINE void blame(Mask<T> failed, T culprit, Slope<T>& k) {
    const T not_a_number = from_bits(u64(0x7FF8000000000000));
    HH_EACH(i, variables) {
      k.value[i] = select(failed, select(culprit == double(i), not_a_number, 0.0), k.value[i]);
      k.relaxation[i] = select(failed, 0.0, k.relaxation[i]);
    }
  }
};

}  // namespace hh::cell_types

// What the cell types share whose variables are V and gates that follow V. `Self` gives
// kinetics(p, x, powers, passive, guard, k), which fills in the Slope k but for its value.
#pragma once
#include "../membrane.h"

namespace hh::cell_types {

template <class Self, int Variables, bool HasInstantGates>
struct Gated {
  static constexpr int variables = Variables;

  // Each variable z obeys dz/dt = forcing - relaxation z. For a gate those are alpha and
  // alpha + beta, and for V the sums over all channels.
  template <class T>
  struct Slope {
    Membrane<T, variables> forcing, relaxation;
    // Only with tangents: the derivatives of dV/dt by each gate, and of each gate's slope by V.
    // of_v[0] is what instant gates add to its derivative by V.
    Membrane<T, variables> of_v, by_v;
    Membrane<T, variables> value;
    HH_INLINE T fastest() const { return Self::fastest_gate(relaxation); }
  };

  template <class T, class P, class Shared, class Guard>
  static HH_INLINE Slope<T> slope(const P& p, const Membrane<T, variables>& x, const Shared& powers,
                                  const Channel<T>& passive, Guard&& guard) {
    Slope<T> k;
    Self::kinetics(p, x, powers, passive, guard, k);
    HH_EACH(i, variables) k.value[i] = mul_add(-k.relaxation[i], x[i], k.forcing[i]);
    return k;
  }

  template <class T>
  static HH_INLINE T fastest_gate(const Membrane<T, variables>& relaxation) {
    T fastest = 0.0;
    HH_EACH(i, variables - 1) fastest = max(fastest, relaxation[i + 1]);
    return fastest;
  }

  // It has only a first row, a first column and a diagonal.
  template <class T>
  struct Jacobian {
    Membrane<T, variables> of_v, by_v, relaxation;

    HH_INLINE void set(const Slope<T>& k) {
      relaxation[0] = HasInstantGates ? k.relaxation[0] - k.of_v[0] : k.relaxation[0];
      HH_EACH(i, variables - 1) of_v[i + 1] = k.of_v[i + 1];
      HH_EACH(i, variables - 1)
        by_v[i + 1] = k.by_v[i + 1], relaxation[i + 1] = k.relaxation[i + 1];
    }

    HH_INLINE Membrane<T, variables> times(const Membrane<T, variables>& d, T synaptic) const {
      Membrane<T, variables> change;
      change[0] = synaptic;
      HH_EACH(i, variables - 1) {
        change[0] = mul_add(of_v[i + 1], d[i + 1], change[0]);
        change[i + 1] = mul_add(-relaxation[i + 1], d[i + 1], by_v[i + 1] * d[0]);
      }
      change[0] = mul_add(-relaxation[0], d[0], change[0]);
      return change;
    }
  };

  // The gates start at their steady state.
  template <class P>
  static HH_INLINE Membrane<Real, variables> start(const P& p, Membrane<Real, variables> x) {
    const auto k = slope(p, x, Self::powers_of(x[0]), Channel<Real>{}, typename Self::Repair());
    for (int i = 1; i < variables; ++i) x[i] = k.forcing[i] / k.relaxation[i];
    return x;
  }

  // Where a gate is lost, so is V.
  template <class T>
  static HH_INLINE Mask<T> is_lost(const Membrane<T, variables>&) {
    return {};
  }

  // A large step can leave a gate a little outside 0 to 1.
  static HH_INLINE bool is_sane(const Membrane<Real, variables>& x) {
    Real gates = 0;
    for (int gate = 1; gate < variables; ++gate) gates += abs(x[gate]);
    return gates < double(variables);
  }
};

}  // namespace hh::cell_types

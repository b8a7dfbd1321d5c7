// The Hodgkin-Huxley neuron. Voltages are in mV, times in ms.
//
//   C dV/dt = g_na m^3 h (v_na - V) + g_k n^4 (v_k - V) + g_leak (v_leak - V) + I_input
//     dz/dt = alpha_z (1 - z) - beta_z z    for z = m, h, n
//
//   alpha_m = (0.1 V + 4) / (1 - exp(-0.1 V - 4))         beta_m = 4 exp(-(V + 65) / 18)
//   alpha_h = 0.07 exp(-(V + 65) / 20)                    beta_h = 1 / (1 + exp(-0.1 V - 3.5))
//   alpha_n = (0.01 V + 0.55) / (1 - exp(-0.1 V - 5.5))   beta_n = 0.125 exp(-(V + 65) / 80)
#pragma once
#include "model.h"

namespace hh {

constexpr double starting_voltage = -65.0;
// No solution gets this far, and the rates' polynomial would not follow it.
constexpr double voltage_limit = 300.0;

// V, then the gates.
constexpr int variables = 4;

template <class T>
struct Membrane {
  T at[variables];
  HH_INLINE T& operator[](int i) { return at[i]; }
  HH_INLINE const T& operator[](int i) const { return at[i]; }
};

// a x + y
template <class T, class Factor>
HH_INLINE Membrane<T> mul_add(Factor a, const Membrane<T>& x, Membrane<T> y) {
  HH_EACH(i, variables) y[i] = mul_add(a, x[i], y[i]);
  return y;
}

template <class T>
HH_INLINE Membrane<T> operator+(Membrane<T> x, const Membrane<T>& y) {
  HH_EACH(i, variables) x[i] = x[i] + y[i];
  return x;
}

template <class T>
HH_INLINE Membrane<T> select(Mask<T> mask, const Membrane<T>& yes, Membrane<T> no) {
  HH_EACH(i, variables) no[i] = select(mask, yes[i], no[i]);
  return no;
}

// The gates h and n always relax more slowly than m.
template <class T>
HH_INLINE T fastest_gate(const Membrane<T>& relaxation) {
  return relaxation[1];
}

// dz/dt = alpha - total z, with total = alpha + beta.
template <class T>
struct Gate {
  T alpha, total;
};

template <class T>
struct Rates {
  Gate<T> m, h, n;
};

template <class T>
struct Quotient {
  T above, below;
};

// alpha_m is 0/0 at -40 mV and alpha_n at -55 mV, and both cancel nearby. `rates` leaves that to a
// guard. They are near when the product of their denominators is below this.
constexpr double singular_product = 0.1;

// The guard that replaces u / (1 - e^-u) by its series.
struct RepairSingularities {
  template <class T>
  static HH_INLINE void repair(Mask<T> near, T u, double factor, Quotient<T>& alpha) {
    const T series = mul_add(u, 0.5, polynomial(u * u, 1.0, 1.0 / 12, -1.0 / 720, 1.0 / 30240));
    alpha = {select(near, factor * series, alpha.above), select(near, 1.0, alpha.below)};
  }

  template <class T>
  HH_INLINE void operator()(T v, Quotient<T>& m, Quotient<T>& n) const {
    const Mask<T> near = magnitude(m.below * n.below) < singular_product;
    if (__builtin_expect(any(near), 0)) {
      repair(near & (v > -47.5), mul_add(v, 0.1, 4.0), 1.0, m);
      repair(near & !(v > -47.5), mul_add(v, 0.1, 5.5), 0.1, n);
    }
  }
};

// The guard that only takes note, which leaves a whole step free of branches. The lanes that it
// names must be computed again; the others have the bits that RepairSingularities gives.
template <class T>
struct NoteSingularities {
  T nearest = never;
  HH_INLINE void operator()(T, const Quotient<T>& m, const Quotient<T>& n) {
    nearest = smaller_magnitude(nearest, m.below * n.below);
  }
  HH_INLINE Mask<T> spoilt() const { return nearest < singular_product; }
};

// Relative error: under 1e-11 from -105 to 65 mV, and under 1e-7 from -200 to 150 mV.
template <class T, class Guard = RepairSingularities>
HH_INLINE Rates<T> rates(T v, Guard&& guard = {}) {
  // With x = exp(-(V + 35) / 720), the exponentials in V/80, V/20, V/18 and V/10 are constants
  // times x^9, x^36, x^40 and x^72, and the argument of x is small enough for a short polynomial.
  const T x = polynomial(v, 0.9525514943707396, -0.00132298818662603, 9.187417962678362e-07,
                         -4.253434241934947e-10, 1.476886891983379e-13, -4.1024637320357787e-17,
                         9.496360644723821e-21, -1.8842996014604887e-24, 3.36451927986671e-28);
  const T x2 = x * x, x4 = x2 * x2, x9 = (x4 * x4) * x, x18 = x9 * x9, x36 = x18 * x18;
  const T x40 = x36 * x4, x72 = x36 * x36;

  // alpha_m and alpha_n are widened by e^0.5 and e^2, which frees x^72 of its factor.
  Quotient<T> m = {mul_add(v, 0.1648721270700128, 6.594885082800513), 1.6487212707001282 - x72};
  Quotient<T> n = {mul_add(v, 0.0738905609893065, 4.063980854411858), 7.38905609893065 - x72};
  guard(v, m, n);
  // They share one division with beta_h: 1/a = bc / (abc).
  const T below_mn = m.below * n.below, below_h = 1.0 + x72;
  const T over_all = 1.0 / (below_mn * below_h), over_mn = over_all * below_h;
  const T alpha_m = (m.above * n.below) * over_mn;
  const T alpha_h = 0.015619111210390089 * x36;
  const T alpha_n = (n.above * m.below) * over_mn;
  return {{alpha_m, mul_add(x40, 0.7555024113502473, alpha_m)},
          {alpha_h, mul_add(over_all, below_mn, alpha_h)},
          {alpha_n, mul_add(x9, 0.08591115984887153, alpha_n)}};
}

HH_INLINE Membrane<double> steady_state(double v) {
  const Rates<double> r = rates(v);
  return {v, r.m.alpha / r.m.total, r.h.alpha / r.h.total, r.n.alpha / r.n.total};
}

// All that does not depend on the gates (leak, injected current, synapses) acts as one channel.
template <class T>
HH_INLINE Channel<T> passive_channel(const Model& model, T current) {
  return {T(model.leak.conductance),
          mul_add(current, model.inverse_capacitance, model.leak.source)};
}

template <class T>
HH_INLINE Channel<T> with_synapse(const Model& model, const Channel<T>& passive, int type, T g) {
  const T conductance = g * model.inverse_capacitance;
  return {passive.conductance + conductance,
          mul_add(conductance, model.synapse[type].reversal, passive.source)};
}

// The passive channel at the start, the middle and the end of a step.
template <class T>
struct Drive {
  Channel<T> start, middle, end;
};

// All channels together.
template <class T>
HH_INLINE Channel<T> total_channel(const Model& model, const Membrane<T>& x,
                                   const Channel<T>& passive) {
  const T n2 = x[3] * x[3], m3h = (x[1] * x[1]) * (x[1] * x[2]), n4 = n2 * n2;
  return {mul_add(m3h, model.sodium.conductance,
                  mul_add(n4, model.potassium.conductance, passive.conductance)),
          mul_add(m3h, model.sodium.source, mul_add(n4, model.potassium.source, passive.source))};
}

template <class T>
HH_INLINE T voltage_slope(const Channel<T>& channel, T v) {
  return mul_add(-channel.conductance, v, channel.source);
}

// Each variable z obeys dz/dt = source - relaxation z, where the other variables set both terms.
template <class T>
struct Slope {
  Membrane<T> value, relaxation;
};

template <class T, class Guard = RepairSingularities>
HH_INLINE Slope<T> slope(const Model& model, const Membrane<T>& x, const Channel<T>& passive,
                         Guard&& guard = {}) {
  const Channel<T> total = total_channel(model, x, passive);
  const Rates<T> r = rates(x[0], guard);
  return {{voltage_slope(total, x[0]), mul_add(-r.m.total, x[1], r.m.alpha),
           mul_add(-r.h.total, x[2], r.h.alpha), mul_add(-r.n.total, x[3], r.n.alpha)},
          {total.conductance, r.m.total, r.h.total, r.n.total}};
}

// The ionic and leak currents, in uA/cm^2.
HH_INLINE double intrinsic_current(const Model& model, const Membrane<double>& x) {
  return voltage_slope(total_channel(model, x, model.leak), x[0]) / model.inverse_capacitance;
}

// The injected and synaptic currents, in uA/cm^2.
template <int Types>
HH_INLINE double input_current(const Model& model, double v, double injected,
                               const Synapse<double> (&synapse)[Types]) {
  for (int type = 0; type < Types; ++type) {
    injected = mul_add(synapse[type].g, model.synapse[type].reversal - v, injected);
  }
  return injected;
}

}  // namespace hh

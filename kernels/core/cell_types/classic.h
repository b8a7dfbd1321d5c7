// The Hodgkin-Huxley neuron, tuned for speed. membrane.h has the contract, and docs/model.md the
// equations. Voltages are in mV, times in ms.
#pragma once
#include "gated.h"

namespace hh::cell_types {

// A rate, and the derivatives of its two parts by V.
template <class T>
struct Quotient {
  T above, below, above_by_v, below_by_v;
};

// alpha_m is 0/0 at -40 mV and alpha_n at -55 mV, and both cancel nearby. `kinetics` leaves that to
// a guard. They are near when the product of their denominators is below this.
template <class T>
constexpr double singular_product = is_single<T> ? 0.5 : 0.1;

// The guard that replaces u / (1 - e^-u) by its series.
struct RepairQuotients {
  template <class T>
  static HH_INLINE void repair(Mask<T> near, T u, double factor, Quotient<T>& alpha) {
    const T series = mul_add(u, 0.5, polynomial(u * u, 1.0, 1.0 / 12, -1.0 / 720, 1.0 / 30240));
    alpha.above = select(near, factor * series, alpha.above);
    alpha.below = select(near, 1.0, alpha.below);
    if constexpr (has_tangents) {
      const T by_u = mul_add(u, polynomial(u * u, 1.0 / 6, -1.0 / 180, 1.0 / 5040), 0.5);
      alpha.above_by_v = select(near, (0.1 * factor) * by_u, alpha.above_by_v);
      alpha.below_by_v = select(near, 0.0, alpha.below_by_v);
    }
  }

  template <class T>
  HH_INLINE void operator()(T v, Quotient<T>& m, Quotient<T>& n) const {
    const Mask<T> near = abs(m.below * n.below) < singular_product<T>;
    if (__builtin_expect(any(near), 0)) {
      repair(near & (v > -47.5), mul_add(v, 0.1, 4.0), 1.0, m);
      repair(near & !(v > -47.5), mul_add(v, 0.1, 5.5), 0.1, n);
    }
  }
};

// The guard that only takes note, which leaves a whole step free of branches. The lanes that it
// names must be computed again; the others have the bits that RepairQuotients gives.
template <class T>
struct NoteQuotients {
  T nearest = never;
  HH_INLINE void operator()(T, const Quotient<T>& m, const Quotient<T>& n) {
    nearest = min_abs(nearest, m.below * n.below);
  }
  HH_INLINE Mask<T> near_singularity() const { return nearest < singular_product<T>; }
};

// Its variables are v, m, h and n.
struct classic : Gated<classic, 4, false> {
  static constexpr int shared_powers = 4;
  using Repair = RepairQuotients;
  template <class T>
  using Note = NoteQuotients<T>;

  // Each channel has its conductance and then its forcing.
  static constexpr int sodium = 1, potassium = 3, leakage = 5, potassium_by_n = 7,
                       derived_constants = 9;

  // Given g_na, g_k, g_leak, v_na, v_k and v_leak.
  static HH_INLINE void derive(const double* given, double capacitance, double* p) {
    const double per_c = p[inverse_capacitance] = 1 / capacitance;
    for (int i = 0; i < 3; ++i) {
      p[sodium + 2 * i] = given[i] * per_c;
      p[sodium + 2 * i + 1] = given[i] * per_c * given[3 + i];
    }
    for (int i = 0; i < 2; ++i) p[potassium_by_n + i] = 4 * p[potassium + i];
  }

  template <class T, class P>
  static HH_INLINE Channel<T> leak(const P& p) {
    return {p[leakage], p[leakage + 1]};
  }

  // The gates h and n always relax more slowly than m.
  template <class T>
  static HH_INLINE T fastest_gate(const Membrane<T, variables>& relaxation) {
    return relaxation[1];
  }

  // With x = exp(-(V + 35) / 720), the exponentials in V/80, V/20, V/18 and V/10 are constants
  // times x^9, x^36, x^40 and x^72, and the argument of x is small enough for a short polynomial.
  template <class T>
  static HH_INLINE Powers<T, shared_powers> powers_of(T v) {
    const T x =
        is_single<T>
            ? polynomial(v, 0.952551507, -0.00132298798, 9.18719333e-07, -4.25528142e-10,
                         1.52470625e-13)
            : polynomial(v, 0.9525514943707396, -0.00132298818662603, 9.187417962678362e-07,
                         -4.253434241934947e-10, 1.476886891983379e-13, -4.1024637320357787e-17,
                         9.496360644723821e-21, -1.8842996014604887e-24, 3.36451927986671e-28);
    const T x2 = x * x, x4 = x2 * x2, x9 = (x4 * x4) * x, x18 = x9 * x9, x36 = x18 * x18;
    return {x9, x36, x36 * x4, x36 * x36};
  }

  // The rates' relative error: under 1e-11 from -105 to 65 mV, and under 1e-7 from -200 to 150 mV.
  // In single precision it is about 1e-5, and 1e-3 beside a singularity.
  template <class T, class P, class Guard>
  static HH_INLINE void kinetics(const P& p, const Membrane<T, variables>& at,
                                 const Powers<T, shared_powers>& powers, const Channel<T>& passive,
                                 Guard&& guard, Slope<T>& k) {
    const T v = at[0], m2 = at[1] * at[1], m3h = m2 * (at[1] * at[2]), n2 = at[3] * at[3];
    const T n4 = n2 * n2;
    k.relaxation[0] = mul_add(m3h, p[sodium], mul_add(n4, p[potassium], passive.conductance));
    k.forcing[0] = mul_add(m3h, p[sodium + 1], mul_add(n4, p[potassium + 1], passive.forcing));

    const T x9 = powers.at[0], x36 = powers.at[1], x40 = powers.at[2], x72 = powers.at[3];
    const T falling = 0.1 * x72;
    // alpha_m and alpha_n are widened by e^0.5 and e^2, which frees x^72 of its factor.
    constexpr double m_slope = 0.1648721270700128, n_slope = 0.0738905609893065;
    constexpr double beta_m = 0.7555024113502473, beta_n = 0.08591115984887153;
    Quotient<T> m = {mul_add(v, m_slope, 6.594885082800513), 1.6487212707001282 - x72, m_slope,
                     falling};
    Quotient<T> n = {mul_add(v, n_slope, 4.063980854411858), 7.38905609893065 - x72, n_slope,
                     falling};
    guard(v, m, n);
    // They share one division with beta_h: 1/a = bc / (abc).
    const T below_mn = m.below * n.below, below_h = 1.0 + x72;
    const T over_all = 1.0 / (below_mn * below_h), over_mn = over_all * below_h;
    k.forcing[1] = (m.above * n.below) * over_mn;
    k.forcing[2] = 0.015619111210390089 * x36;
    k.forcing[3] = (n.above * m.below) * over_mn;
    k.relaxation[1] = mul_add(x40, beta_m, k.forcing[1]);
    k.relaxation[2] = mul_add(over_all, below_mn, k.forcing[2]);
    k.relaxation[3] = mul_add(x9, beta_n, k.forcing[3]);

    if constexpr (has_tangents) {
      const T sodium_drive = m2 * mul_add(-v, p[sodium], p[sodium + 1]);
      k.of_v[1] = (3.0 * at[2]) * sodium_drive;
      k.of_v[2] = at[1] * sodium_drive;
      k.of_v[3] = (n2 * at[3]) * mul_add(-v, p[potassium_by_n], p[potassium_by_n + 1]);
      const T beta_h = over_all * below_mn;
      // From here on, an alpha is its derivative.
      const T alpha_m = mul_add(-k.forcing[1], m.below_by_v, m.above_by_v) * (n.below * over_mn);
      const T alpha_h = k.forcing[2] * (-1.0 / 20);
      const T alpha_n = mul_add(-k.forcing[3], n.below_by_v, n.above_by_v) * (m.below * over_mn);
      k.by_v[1] = mul_add(-at[1], mul_add(x40, beta_m / -18, alpha_m), alpha_m);
      k.by_v[2] = mul_add(-at[2], mul_add(falling * beta_h, beta_h, alpha_h), alpha_h);
      k.by_v[3] = mul_add(-at[3], mul_add(x9, beta_n / -80, alpha_n), alpha_n);
    }
  }
};

}  // namespace hh::cell_types

// The library method: a neuron that fires skips its refractory period, and restarts from the state
// that a constant input current would have led to. A table over (I, m, h, n) at threshold holds it.
// The table and its look-ups are in double precision always.
#pragma once
#include "adaptive.h"

namespace hh {

// The table is for a neuron with three gates.
template <class T>
using Tabled = Membrane<T, 4>;

// One spike, integrated from threshold: how the table is built, and what replaces it on a miss.
template <class Neuron, class T>
HH_INLINE Tabled<T> integrate_spike(const Parameters& params, T current, Tabled<T> x) {
  constexpr double fine_step = 1.0 / 128;
  const WideConstants p = {params.neuron};
  const double period = widen(params.refractory_period);
  const Channel<T> passive = passive_channel<Neuron>(p, current);
  const auto equations = [&](int, const Tabled<T>& y)
                             HH_INLINED { return slope<Neuron>(p, y, passive).value; };
  x[0] = widen(params.threshold);
  for (T time = 0.0; any(time < period);) {
    const auto first = slope<Neuron>(p, x, passive);
    const T rate = stiffness(first, T(0.0), fine_step);
    const T end = small_step_end(rate, time, T(period), fine_step);
    x = select(time < end, Rk4<T, 4>(first.relaxation, end - time)(x, first.value, equations), x);
    time = end;
  }
  return x;
}

// Lagrange weights on the nodes first_node, first_node + 1, ...
template <int Width>
struct Stencil {
  i64 first_node;
  double weight[Width];

  // False outside the axis: the table is never extrapolated.
  HH_INLINE bool place(const Axis& axis, double value) {
    const double position = (value - axis.first) / axis.spacing;
    if (!(position >= 0 && position <= double(axis.nodes - 1))) return false;
    first_node = i64(min(max(position - (Width / 2 - 1), 0), double(axis.nodes - Width)));
    const double s = position - double(first_node);
    if constexpr (Width == 2) {
      weight[0] = 1 - s;
      weight[1] = s;
    } else {
      weight[0] = (s - 1) * (s - 2) * (s - 3) * (-1.0 / 6);
      weight[1] = s * (s - 2) * (s - 3) * 0.5;
      weight[2] = s * (s - 1) * (s - 3) * -0.5;
      weight[3] = s * (s - 1) * (s - 2) * (1.0 / 6);
    }
    return true;
  }
};

template <int Width>
HH_INLINE bool interpolate(const Library& table, double current, Tabled<double>& x) {
  Stencil<Width> i, m, h, n;
  if (!(i.place(table.current, current) && m.place(table.m, x[1]) && h.place(table.h, x[2]) &&
        n.place(table.n, x[3]))) {
    return false;
  }
  const auto* resets = reinterpret_cast<const Tabled<double>*>(table.resets);
  x = {};
  for (int a = 0; a < Width; ++a) {
    for (int b = 0; b < Width; ++b) {
      const i64 plane = (i.first_node + a) * table.m.nodes + m.first_node + b;
      for (int c = 0; c < Width; ++c) {
        const i64 row = (plane * table.h.nodes + h.first_node + c) * table.n.nodes + n.first_node;
        const double weight = i.weight[a] * m.weight[b] * h.weight[c];
        for (int d = 0; d < Width; ++d) x = mul_add(weight * n.weight[d], resets[row + d], x);
      }
    }
  }
  return true;
}

// Turn the state at threshold into the state after the refractory period. False if the table
// missed.
template <class Neuron>
HH_ONCE bool reset_after_spike(const Parameters& params, const Library& table, double current,
                               Tabled<double>& x) {
  const bool found =
      table.stencil == 2 ? interpolate<2>(table, current, x) : interpolate<4>(table, current, x);
  if (!found) x = integrate_spike<Neuron>(params, current, x);
  return found;
}

namespace methods {

struct library : adaptive {
  static constexpr bool takes_small_steps = false, freezes = true;
};

}  // namespace methods
}  // namespace hh

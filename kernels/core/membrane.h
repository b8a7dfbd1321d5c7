// What a cell type works on. A cell type is a struct in hh::cell_types, which gives:
//
//   variables, shared_powers, derived_constants    the sizes of x, powers and p
//   derive(given, capacitance, p)     the numbers p that the others read, from a point's constants
//   leak(p)                           the channels without gates, as one
//   powers_of(v)                      the exponentials of V that its rates share
//   slope(p, x, powers, passive, guard)     a Slope<T>: its `value`, `relaxation` and `fastest()`
//   Jacobian<T>                       set(slope), and times(d, what the synapses add to dV/dt)
//   start(p, x)                       its state at the voltage x[0]
//   is_lost(x)                        the lanes in which a variable after V is no longer finite
//   is_sane(x)                        whether the variables after V could be a solution's
//   Repair, Note<T>                   its guards against 0/0; see cell_types/classic.h
//
// cell_types/gated.h gives most of them for a neuron whose variables are V and gates.
#pragma once
#include "features.h"
#include "maths.h"

namespace hh {

// V, then the other variables of the cell type.
template <class T, int Count>
struct Membrane {
  T at[Count];
  HH_INLINE T& operator[](int i) { return at[i]; }
  HH_INLINE const T& operator[](int i) const { return at[i]; }
};

template <class Neuron, class T>
using MembraneOf = Membrane<T, Neuron::variables>;
template <class Neuron, class T>
using SlopeOf = typename Neuron::template Slope<T>;

// a x + y
template <class T, int Count, class Factor>
HH_INLINE Membrane<T, Count> mul_add(Factor a, const Membrane<T, Count>& x, Membrane<T, Count> y) {
  HH_EACH(i, Count) y[i] = mul_add(a, x[i], y[i]);
  return y;
}

template <class T, int Count>
HH_INLINE Membrane<T, Count> operator+(Membrane<T, Count> x, const Membrane<T, Count>& y) {
  HH_EACH(i, Count) x[i] = x[i] + y[i];
  return x;
}

template <class T, int Count>
HH_INLINE Membrane<T, Count> select(Mask<T> mask, const Membrane<T, Count>& yes,
                                    Membrane<T, Count> no) {
  HH_EACH(i, Count) no[i] = select(mask, yes[i], no[i]);
  return no;
}

template <int Count>
HH_INLINE Membrane<double, Count> widened(const Membrane<Real, Count>& x) {
  Membrane<double, Count> wide;
  HH_EACH(i, Count) wide[i] = widen(x[i]);
  return wide;
}

template <class T, int Count>
struct Powers {
  T at[Count];
};

// A current g (E - V) over C is forcing - conductance V.
template <class T>
struct Channel {
  T conductance, forcing;
#if HH_BLOCKS
  T blocked[HH_BLOCKS];  // the conductances over C that a factor in V has yet to scale
#endif
};

// The first derived constant of every cell type.
constexpr int inverse_capacitance = 0;

}  // namespace hh

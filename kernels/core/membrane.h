// What a neuron model works on. Its header sets `variables` and `shared_powers` before it includes
// this one, and gives:
//
//   derive(given, capacitance, p)   the `derived_constants` numbers p that the others read
//   leak(p)                         the channels without gates, as one
//   powers_of(v)                    the exponentials of V that its rates share
//   kinetics(p, x, powers, passive, guard, k)    the channels and the gates at x
//   fastest_gate(relaxation)
//   RepairSingularities, NoteSingularities    its guards; see neurons/classic.h
#pragma once
#include "features.h"
#include "maths.h"

namespace hh {

// V, then the gates.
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

template <class T>
struct Powers {
  T at[shared_powers];
};

// A current g (E - V) over C is source - conductance V.
template <class T>
struct Channel {
  T conductance, source;
};

// Each variable z obeys dz/dt = source - relaxation z. For a gate those are alpha and alpha + beta,
// and for V the sums over all channels.
template <class T>
struct Kinetics {
  Membrane<T> source, relaxation;
  // Only with tangents: the derivatives of dV/dt by each gate, and of each gate's slope by V.
  // of_v[0] is what instant gates add to its derivative by V.
  Membrane<T> of_v, by_v;
};

// The first derived constant of every model.
constexpr int inverse_capacitance = 0;

}  // namespace hh

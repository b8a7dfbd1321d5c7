// A synapse that pulses drive is a linear system of two numbers, of which G is the conductance. Its
// shape is a struct in hh::synapses, which gives the exact solution:
//
//   jumps, rises                   whether a pulse may raise G at once, and whether H
//   decay_over(type, time)         the Decay over that time
//   decayed(s, by)                 s after that Decay
//   with_pulse(type, s, size)      s with a pulse that arrives now
//   with_late_pulse(s, size, since)      s with one that arrived a Decay ago
//   response(type, age)            the Response to a pulse of size 1
//   growth(type, s)                dG/dt
//   of_later_pulse(type, size, shift)    what s gains if a pulse comes later by a small shift
#pragma once
#include "features.h"
#include "maths.h"

namespace hh {

struct SynapseType {
  Real reversal;
  Real rise_rate, decay_rate;  // 1/ms
};

template <class T>
struct Synapse {
  T g, h;  // H bounds dG/dt from above
};

// The solution over one interval: G <- keep_g G + feed H and H <- keep_h H.
template <class T>
struct Decay {
  T keep_g, feed, keep_h;
};

// What a pulse has become at some age, and the first three repeated integrals of its G since it
// came, each divided by that power of the age.
template <class T>
struct Response {
  Synapse<T> now;
  T once, twice, thrice;
};

template <class T>
HH_INLINE Synapse<T> select(Mask<T> mask, const Synapse<T>& yes, const Synapse<T>& no) {
  return {select(mask, yes.g, no.g), select(mask, yes.h, no.h)};
}

// Without input G and H sink into denormals, which slow a CPU down many times.
template <class T>
HH_INLINE Synapse<T> flushed(const Synapse<T>& s) {
  constexpr double negligible = 1e-100;
  return {select(abs(s.g) < negligible, 0.0, s.g), select(abs(s.h) < negligible, 0.0, s.h)};
}

}  // namespace hh

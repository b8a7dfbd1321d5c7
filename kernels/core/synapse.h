// dG/dt = -G / rise + H and dH/dt = -H / decay, always by the exact solution.
// An exponential synapse has no H: a pulse raises G, which falls with the decay time.
#pragma once
#include "features.h"
#include "maths.h"

namespace hh {

enum SynapseType : int { excitatory = 0, inhibitory = 1 };

struct SynapseKind {
  Real reversal;
  Real rise_rate, decay_rate;  // 1/ms
};

template <class T>
struct Synapse {
  T g, h;
};

// The solution over one interval: G <- keep_g G + feed H and H <- keep_h H.
// For an exponential synapse, feed is the integral of keep_g.
template <class T>
struct Decay {
  T keep_g, feed, keep_h;
};

// feed = (e^(-a t) - e^(-b t)) / (b - a) = t e^(-a t) phi_1(-(b - a) t), with a the slower rate.
// The last form also holds for equal rates.
template <class T>
HH_INLINE Decay<T> decay_over(const SynapseKind& kind, T time) {
  if constexpr (has_exponential_synapses) {
    const Phi<T> fall = phi(time * -kind.decay_rate);
    return {fall.p0, time * fall.p1, 0.0};
  }
  const Real slow_rate = smaller(kind.rise_rate, kind.decay_rate);
  const T slow = phi(time * -slow_rate).p0;
  const Phi<T> gap = phi(time * (slow_rate - larger(kind.rise_rate, kind.decay_rate)));
  const T fast = slow * gap.p0, feed = time * slow * gap.p1;
  if (kind.rise_rate > kind.decay_rate) return {fast, feed, slow};
  return {slow, feed, fast};
}

template <class T, class Factor>
HH_INLINE Synapse<T> decayed(const Synapse<T>& s, const Decay<Factor>& by) {
  if constexpr (has_exponential_synapses) return {s.g * by.keep_g, 0.0};
  return {mul_add(s.h, by.feed, s.g * by.keep_g), s.h * by.keep_h};
}

template <class T>
HH_INLINE Synapse<T> select(Mask<T> mask, const Synapse<T>& yes, const Synapse<T>& no) {
  return {select(mask, yes.g, no.g), select(mask, yes.h, no.h)};
}

// dG/dt
HH_INLINE Real growth_of(const SynapseKind& kind, const Synapse<Real>& s) {
  return has_exponential_synapses ? -kind.decay_rate * s.g : mul_add(-kind.rise_rate, s.g, s.h);
}

// Without input G and H sink into denormals, which slow a CPU down many times.
template <class T>
HH_INLINE Synapse<T> flushed(const Synapse<T>& s) {
  constexpr double negligible = 1e-100;
  return {select(magnitude(s.g) < negligible, 0.0, s.g),
          select(magnitude(s.h) < negligible, 0.0, s.h)};
}

// What a pulse raises.
template <class T>
HH_INLINE T& inlet(Synapse<T>& s) {
  return has_exponential_synapses ? s.g : s.h;
}

// Add a pulse that arrived a while ago; `since` is the decay over that while.
template <class T>
HH_INLINE Synapse<T> with_late_pulse(const Synapse<T>& s, T strength, const Decay<T>& since) {
  if constexpr (has_exponential_synapses) return {mul_add(strength, since.keep_g, s.g), 0.0};
  return {mul_add(strength, since.feed, s.g), mul_add(strength, since.keep_h, s.h)};
}

}  // namespace hh

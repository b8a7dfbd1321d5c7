// One segment: a part of a step in which nothing happens to a neuron, except perhaps its spike.
// take_segment, at the end, lists its phases.
#pragma once
#include "drive.h"
#include "spike_time.h"
#include "tangent.h"

namespace hh {

// What a neuron carries from one segment to the next.
template <class Neuron, class T>
struct State {
  MembraneOf<Neuron, T> membrane;
  Synapse<T> synapse[types_of<Neuron>];
  T time, refractory_end, current, calls;
};

// Step control: how far the segment goes, and by which scheme.
template <class Neuron, class T>
struct Plan {
  SlopeOf<Neuron, T> first;
  Mask<T> evolving, stiff;  // a frozen neuron does not evolve
  bool any_evolving;
  T end;
};

template <class In, class Neuron, class T>
HH_INLINE void control_step(const In& in, const State<Neuron, T>& x, const Channel<T>& passive,
                            Mask<T> moving, T limit, Plan<Neuron, T>& plan) {
  const Mask<T> refractory = x.time < x.refractory_end;
  plan.evolving = Method::freezes ? Mask<T>(moving & !refractory) : moving;
  plan.any_evolving = !Method::freezes || any(plan.evolving);
  plan.stiff = refractory, plan.end = limit;
  if (!plan.any_evolving) return;
  plan.first = slope<Neuron>(in.p, x.membrane, with_synapses(in, passive, x.synapse));
  const T surge = surge_of(in, x.synapse);
  plan.stiff = plan.evolving & (refractory | too_stiff_for_rk4(plan.first, surge, limit - x.time));
  plan.end = Method::segment_end(in.params, plan.first, surge, plan.stiff, x.time, limit);
}

// Integration: RK4 for some lanes, and the method's stiff scheme for the others.
template <class Neuron, class T>
struct Schemes {
  using X = MembraneOf<Neuron, T>;
  Mask<T> plain, stiff;
  bool any_plain, any_stiff;
  Rk4<T, Neuron::variables> rk4;
  Method::StiffScheme<T, Neuron::variables> stiff_scheme;
  // One thread takes one scheme, so it needs the Jacobians of one set of stages.
  static constexpr int first_stiff_stage = is_scalar<T> ? 0 : 3, stages = first_stiff_stage + 3;

  HH_INLINE Schemes(const Plan<Neuron, T>& plan, T length)
      : plain(Method::has_stiff_scheme ? Mask<T>(plan.evolving & !plan.stiff) : plan.evolving),
        stiff(plan.stiff),
        any_plain(any(plain)),
        any_stiff(Method::has_stiff_scheme && any(stiff)),
        rk4(plan.first.relaxation, length) {}

  template <class In>
  HH_INLINE X integrate(const In& in, const X& x, const SlopeOf<Neuron, T>& first,
                        const Drive<T>& drive, Jacobian<Neuron, T>* kept) {
    X result = x;
    if (any_plain) result = select(plain, rk4(x, first.value, Equations<In>{in, drive, kept}), x);
    if (any_stiff) {
      stiff_scheme = {first.relaxation, rk4.h};
      const Equations<In> field{in, drive, kept + first_stiff_stage};
      result = select(stiff, stiff_scheme(x, first.value, field), result);
    }
    return result;
  }

  // The same stages for a tangent vector, which is `result` in the lanes that do not evolve.
  HH_INLINE X integrate_linearised(const X& d, const X& first, const Conductances<T>& g,
                                   const Jacobian<Neuron, T>* kept, X result) const {
    if (any_plain) result = select(plain, rk4(d, first, Linearised<Neuron, T>{kept, g}), result);
    if (any_stiff) {
      const Linearised<Neuron, T> field{kept + first_stiff_stage, g};
      result = select(stiff, stiff_scheme(d, first, field), result);
    }
    return result;
  }
};

template <class In, class T>
HH_INLINE Mask<T> crosses(const In& in, T v_before, T v_after) {
  return (v_before < in.threshold()) & (v_after >= in.threshold());
}

// Spike location.
template <class T>
struct Crossing {
  T spike = never;               // also where the refractory period hides it
  T fraction = 0.0, pace = 0.0;  // of the segment, and V's change in a whole one at that rate
};

// A crossing this soon after a spike is that spike, which the move left just below the threshold.
constexpr double same_spike_ms = 0.1;
// A crossing too slow to rise by this much in a refractory period is V lingering at the threshold.
constexpr double min_spike_mv = 15;

// `v` is the voltage above the threshold, over the segment from x.time to `end`.
template <class In, class Neuron, class T>
HH_INLINE Crossing<T> locate_spike(const In& in, const State<Neuron, T>& x, const Cubic<T>& v,
                                   Mask<T> crossed, T end) {
  const T length = end - x.time, fraction = v.root(crossed), pace = max(v.slope(fraction), 1e-12);
  const T time = min(mul_add(fraction, length, x.time), end);
  const Mask<T> counts = time >= x.refractory_end;
  const Real period = in.params.refractory_period;
  Mask<T> hidden = crossed & !counts & (pace * period > min_spike_mv * length) &
                   (time > x.refractory_end - (period - same_spike_ms));
  // A whole step has one spike, and how many trials follow it differs between schedulers.
  if (steps_whole) hidden = hidden & (x.refractory_end < period);
  if (any(hidden)) in.cell.set(row_hidden, select(hidden, 1.0, in.cell.get(row_hidden)));
  return {select(crossed & counts, time, never), fraction, pace};
}

// Tangents: a vector's voltage over the segment is `dv`, so its spike comes later by this much.
template <class In, class T>
HH_INLINE void note_shift(const In& in, i64 vector, const Crossing<T>& crossing, const Cubic<T>& dv,
                          T length) {
  const i64 row = vector_row(in.batch, vector) + tangent_shift;
  const T shift = -dv.value(crossing.fraction) * length / crossing.pace;
  in.cell.set_wide(row,
                   select(widen(crossing.spike != never), widen(shift), in.cell.get_wide(row)));
}

// Take the lanes in `moving` toward `limit`. Returns the time of a spike, for the lanes in
// `watched`, or never.
template <class In, class Neuron, class T, class Pulses>
HH_INLINE T take_segment(const In& in, State<Neuron, T>& x, Vectors<In>& vectors,
                         const Pulses& pulses, Mask<T> moving, Mask<T> watched, T limit) {
  const Channel<T> passive = passive_at(in, x.current, x.time);
  Plan<Neuron, T> plan;
  control_step(in, x, pulses.onto(in, passive, x.time), moving, limit, plan);
  const T length = plan.end - x.time;

  Decay<T> half[types_of<Neuron>];
  Synapse<T> synapse[types_of<Neuron>];
  HH_EACH(type, types_of<Neuron>) {
    half[type] = half_decay(in.params, type, moving, length);
    synapse[type] = x.synapse[type];
  }
  const Drive<T> unpulsed = passive_over(in, x.current, passive, x.time, plan.end);
  const Drive<T> drive =
      advance_synapses(in, pulses.onto(in, unpulsed, x.time, plan.end), half, synapse);
  HH_EACH(type, types_of<Neuron>) x.synapse[type] = select(moving, synapse[type], x.synapse[type]);
  if (!plan.any_evolving) {
    vectors.each([&](auto& d, i64) HH_INLINED { advance_synapses(d.synapse, half, moving); });
    x.time = select(moving, plan.end, x.time);
    return never;
  }

  const auto before = x.membrane;
  Schemes<Neuron, T> schemes(plan, length);
  Jacobian<Neuron, T> at_start, at_stages[Schemes<Neuron, T>::stages], at_end;
  if constexpr (has_tangents) at_start.set(in, before[0], plan.first);
  x.membrane = schemes.integrate(in, before, plan.first, drive, at_stages);
  x.calls = select(plan.evolving, x.calls + 1.0, x.calls);

  Crossing<T> crossing;
  const Mask<T> crossed = armed(in, watched & crosses(in, before[0], x.membrane[0]));
  const bool any_crossed = Pulses::can_time_spikes && any(crossed);
  if (any_crossed) {
    const auto last = slope<Neuron>(in.p, x.membrane, drive.end);
    if constexpr (has_tangents) at_end.set(in, x.membrane[0], last);
    const Cubic<T> v(before[0] - in.threshold(), x.membrane[0] - in.threshold(),
                     plan.first.value[0] * length, last.value[0] * length);
    crossing = locate_spike(in, x, v, crossed, plan.end);
  }

  vectors.each([&](auto& d, i64 vector) HH_INLINED {
    const Conductances<T> g =
        pulses.onto(in, advance_synapses(d.synapse, half, moving), vector, x.time, plan.end);
    const auto start = woken(d, plan.first.value), first = at_start.times(start, g, 0);
    d.membrane = schemes.integrate_linearised(start, first, g, at_stages, d.membrane);
    d.wake = select(plan.evolving, 0.0, d.wake);
    if (!any_crossed) return;
    const T last = at_end.times(d.membrane, g, 3)[0];
    note_shift(in, vector, crossing, {start[0], d.membrane[0], first[0] * length, last * length},
               length);
  });
  x.time = select(moving, plan.end, x.time);
  return crossing.spike;
}

}  // namespace hh

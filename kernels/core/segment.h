// One segment: a part of a step in which nothing happens to a neuron, except perhaps its spike.
#pragma once
#include "drive.h"
#include "tangent.h"

namespace hh {

template <class T, class P>
HH_INLINE Channel<T> with_synapses(const Model& model, const P& p, Channel<T> passive,
                                   const Synapse<T> (&synapse)[synapse_types]) {
  HH_EACH(type, synapse_types) {
    const T conductance = synapse[type].g * p[inverse_capacitance];
    passive = {passive.conductance + conductance,
               mul_add(conductance, model.synapse[type].reversal, passive.source)};
  }
  return passive;
}

// dG/dt is at most H.
template <class T, class P>
HH_INLINE T surge_of(const P& p, const Synapse<T> (&synapse)[synapse_types]) {
  T total = synapse[0].h;
  for (int type = 1; type < synapse_types; ++type) total = total + synapse[type].h;
  return total * p[inverse_capacitance];
}

// Take the synapses through a segment, given their decay over half of it.
template <class T, class P, class Factor>
HH_INLINE Drive<T> advance_synapses(const Model& model, const P& p, Drive<T> drive,
                                    const Decay<Factor>* half,
                                    Synapse<T> (&synapse)[synapse_types]) {
  drive.start = with_synapses(model, p, drive.start, synapse);
  HH_EACH(type, synapse_types) synapse[type] = decayed(synapse[type], half[type]);
  drive.middle = with_synapses(model, p, drive.middle, synapse);
  HH_EACH(type, synapse_types) synapse[type] = decayed(synapse[type], half[type]);
  drive.end = with_synapses(model, p, drive.end, synapse);
  return drive;
}

// The model holds the decay for the two usual lengths, computed by the same function.
template <class T>
HH_INLINE Decay<T> half_decay(const Model& model, int type, Mask<T> moving, T length) {
  const Decay<Real>* known;
  if (!any(moving & (length != model.dt))) {
    known = model.half_dt;
  } else if (Method::takes_small_steps && !any(moving & (length != model.stiff_dt))) {
    known = model.half_stiff_dt;
  } else {
    return decay_over(model.synapse[type], 0.5 * length);
  }
  return {known[type].keep_g, known[type].feed, known[type].keep_h};
}

// A crossing this soon after a spike is that spike, which the move left just below the threshold.
constexpr double same_spike_ms = 0.1;
// A crossing too slow to rise by this much in a stiff period is V lingering at the threshold.
constexpr double least_spike_mv = 15;

template <class C, class P, class T = typename C::Number>
struct Segment {
  const Batch& batch;
  const Model& model;
  const Step& step;
  const P& p;
  const C& cell;
  // Where the vectors are, and where they go. After a segment the two are the same.
  i64 from_side, to_side;

  // Take the lanes in `moving` from `time` toward `end`, and set `end` to where they got. Returns
  // the time of a spike, for the lanes in `watched`, or never.
  HH_INLINE T take(T current, Mask<T> moving, Mask<T> watched, T time, T& end,
                   State<T, synapse_types>& x, T& calls) {
    const Mask<T> in_spike = time < x.stiff_end;
    const Mask<T> evolving = Method::freezes ? Mask<T>(moving & !in_spike) : moving;
    const bool evolves = !Method::freezes || any(evolving);
    const Channel<T> passive = passive_at(p, step, cell, current, time);

    Slope<T> first;
    Mask<T> stiff = in_spike;
    if (evolves) {
      first = slope(p, x.membrane, with_synapses(model, p, passive, x.synapse));
      const T surge = surge_of(p, x.synapse);
      stiff = evolving & (in_spike | too_stiff_for_rk4(first, surge, end - time));
      end = Method::segment_end(model, first, surge, stiff, time, end);
    }

    const T length = end - time;
    Decay<T> half[synapse_types];
    Synapse<T> synapse[synapse_types];
    HH_EACH(type, synapse_types) {
      half[type] = half_decay(model, type, moving, length);
      synapse[type] = x.synapse[type];
    }
    const Drive<T> drive = advance_synapses(
        model, p, passive_over(p, step, cell, current, passive, time, end), half, synapse);
    HH_EACH(type, synapse_types) x.synapse[type] = select(moving, synapse[type], x.synapse[type]);
    if (!evolves) {
      each_vector([&](Tangent<T>& d, i64) HH_INLINED {
        const Course<T> course(d, half);
        HH_EACH(type, synapse_types)
          d.synapse[type] = select(moving, course.end[type], d.synapse[type]);
      });
      return never;
    }

    const Membrane<T> before = x.membrane;
    const Mask<T> plain = Method::has_stiff_scheme ? Mask<T>(evolving & !stiff) : evolving;
    const bool any_plain = any(plain), any_stiff = Method::has_stiff_scheme && any(stiff);
    const Rk4<T> scheme(first, length);
    Method::StiffScheme<T> stiff_scheme;
    // One thread takes one scheme, so it needs one set of stages.
    Jacobian<T> stages[is_scalar<T> ? 3 : 6], at_start, at_end;
    Jacobian<T>* const stiff_stages = stages + (is_scalar<T> ? 0 : 3);
    using Field = Equations<T, P>;
    if constexpr (has_tangents) at_start.set(model, p, first);
    if (any_plain) {
      x.membrane =
          select(plain, scheme(before, first.value, Field{model, p, drive, stages}), before);
    }
    if (any_stiff) {
      stiff_scheme = Method::StiffScheme<T>(first, length);
      const Membrane<T> after =
          stiff_scheme(before, first.value, Field{model, p, drive, stiff_stages});
      x.membrane = select(stiff, after, x.membrane);
    }
    calls = select(evolving, calls + 1.0, calls);

    const T below = before[0] - model.threshold, above = x.membrane[0] - model.threshold;
    const Mask<T> crossed = watched & (below < 0.0) & (above >= 0.0);
    const bool any_crossed = any(crossed);
    T spike = never, fraction = 0.0, pace = 0.0;
    if (any_crossed) {
      const Slope<T> last = slope(p, x.membrane, drive.end);
      if constexpr (has_tangents) at_end.set(model, p, last);
      const Cubic<T> v(below, above, first.value[0] * length, last.value[0] * length);
      fraction = v.root(crossed);
      pace = larger(v.slope(fraction), 1e-12);
      spike = smaller(mul_add(fraction, length, time), end);
      const Mask<T> counts = spike >= x.stiff_end;
      const Mask<T> hidden = crossed & !counts &
                             (pace * model.stiff_period > least_spike_mv * length) &
                             (spike > x.stiff_end - (model.stiff_period - same_spike_ms));
      if (any(hidden)) cell.set(row_hidden, select(hidden, 1.0, cell.get(row_hidden)));
      spike = select(crossed & counts, spike, never);
    }

    each_vector([&](Tangent<T>& d, i64 vector) HH_INLINED {
      const Course<T> course(d, half);
      const Membrane<T> start = woken(d, first.value), change = at_start.times(start, course.start);
      if (any_plain)
        d.membrane =
            select(plain, scheme(start, change, Linearised<T>{stages, course}), d.membrane);
      if (any_stiff) {
        const Linearised<T> field{stiff_stages, course};
        d.membrane = select(stiff, stiff_scheme(start, change, field), d.membrane);
      }
      HH_EACH(type, synapse_types)
        d.synapse[type] = select(moving, course.end[type], d.synapse[type]);
      d.wake = select(evolving, 0.0, d.wake);
      if (!any_crossed) return;
      const T last_change = at_end.times(d.membrane, course.end)[0];
      const Cubic<T> v(start[0], d.membrane[0], change[0] * length, last_change * length);
      const i64 row = vector_row(batch, vector) + tangent_shift;
      const T shift = -v.value(fraction) * length / pace;
      cell.set_wide(row, select(widen(spike != never), widen(shift), cell.get_wide(row)));
    });
    return spike;
  }

  template <class Change>
  HH_INLINE void each_vector(Change change) {
    if constexpr (has_tangents) {
      for (i64 vector = 0; vector < batch.vectors; ++vector) {
        Tangent<T> d = load_tangent(cell, tangent_side(batch, vector, from_side));
        change(d, vector);
        store_tangent(cell, tangent_side(batch, vector, to_side), d);
      }
      from_side = to_side;
    }
  }
};

}  // namespace hh

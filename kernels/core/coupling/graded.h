// The stages of a graded synapse. It needs no sum, so it is one stage ahead of its source.
//
// Its rates may be far faster than a step, and change manyfold within one. So it takes the
// commutator-free method of Celledoni, Marthinsen and Owren, which is of order 4 beside RK4 and
// ETD4RK. Each stage gives a field G - r u for the change u since the start, with that stage's own
// relaxation r. The state follows sums of these fields, each for half a step:
//
//   u1 = flow(F0) 0     u2 = flow(F1) 0     u3 = flow(2 F2 - F0) u1
//   end = flow((-F0 + 2 F1 + 2 F2 + 3 F3) / 6) flow((3 F0 + 2 F1 + 2 F2 - F3) / 6) 0
#pragma once
#include "rows.h"

namespace hh {

// (1 - e^-z) / z, with e^-z as one over its series. That is of order 6 and, unlike the exponential,
// stays bounded where a sum of rates is negative.
template <class T>
HH_INLINE T relaxed_share(T z) {
  const T series =
      polynomial(max(min(z, 100.0), -100.0), 1.0, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720);
  return series / mul_add(z, series, 1.0);
}

// Half a step under a field with this relaxation.
template <class T>
struct Flow {
  T rate, gain;
  Flow() = default;
  HH_INLINE Flow(T relaxation, Real half)
      : rate(relaxation), gain(half * relaxed_share(relaxation * half)) {}
  HH_INLINE T operator()(T forcing) const { return gain * forcing; }
  HH_INLINE T operator()(T forcing, T u) const {
    return mul_add(gain, mul_add(-rate, u, forcing), u);
  }
};

// The fields that a stage follows, from its own, the first stage's, and the sum of the middle ones.
template <class T>
struct Fields {
  T first, second;

  // It keeps what later stages need in the rows `of_first` and `of_middle`.
  template <class C>
  HH_INLINE Fields(int stage, T own, const C& cell, i64 of_first, i64 of_middle)
      : first(own), second(own) {
    if (stage < 2) {
      cell.set(stage == 0 ? of_first : of_middle, own);
      return;
    }
    const T start = cell.get(of_first), middle = cell.get(of_middle);
    if (stage == 2) {
      cell.set(of_middle, middle + own);
      first = mul_add(own, 2.0, -start);
      return;
    }
    first = mul_add(middle, 1.0 / 3, mul_add(start, 0.5, own * (-1.0 / 6)));
    second = mul_add(middle, 1.0 / 3, mul_add(own, 0.5, start * (-1.0 / 6)));
  }
};

// Publishes `open` at this stage, and takes the synapse's variables to the next.
template <class Own, class In, class T = typename In::T>
HH_INLINE void take_graded_stage(const In& in, i64 place, int stage) {
  using Kinetics = typename Own::Kinetics;
  constexpr int count = Kinetics::variables, offset = Own::first_variable - 1;
  const Batch& batch = in.batch;
  const auto& cell = in.cell;
  const auto point_of = [&](i64 component) HH_INLINED {
    const i64 row = point_row(batch, in.step, component, stage);
    Membrane<T, count> x;
    HH_EACH(i, count) x[i] = cell.get(i ? row + offset + i : row);
    return x;
  };
  auto p = in.p;
  p.first_row += Own::first_constant;
  const auto at = point_of(reference);
  const auto k =
      Kinetics::slope(p, at, Kinetics::powers_of(at[0]), Channel<T>{}, typename Kinetics::Repair());

  Flow<T> first[count], second[count];
  HH_EACH(i, count - 1) {
    const i64 row = shared_stage_row(batch) + offset + i + 1;
    const Fields<T> rate(stage, k.relaxation[i + 1], cell, row + stage_relaxation, row + stage_g1);
    first[i] = second[i] = {rate.first, 0.5 * in.step.length};
    if (stage == 3) second[i] = {rate.second, 0.5 * in.step.length};
  }

  const auto move = [&](i64 component, const auto& x, const auto& slope) HH_INLINED {
    store_places(signals_of(batch, component, Own::signal) + place, slope[0]);
    HH_EACH(i, count - 1) {
      const i64 variable = offset + i + 1, row = stage_row(batch, component) + variable;
      const T start = cell.get(point_row(batch, in.step, component, 0) + variable);
      const T own = mul_add(k.relaxation[i + 1], x[i + 1] - start, slope[i + 1]);
      const Fields<T> forcing(stage, own, cell, row + stage_first, row + stage_sum);
      T u = stage == 2 ? first[i](forcing.first, cell.get(row + stage_half))
                       : first[i](forcing.first);
      if (stage == 0) cell.set(row + stage_half, u);
      if (stage == 3) u = second[i](forcing.second, u);
      u = start + u;
      if (stage == 3) u = flushed(Synapse<T>{u, 0.0}).g;
      cell.set(point_row(batch, in.step, component, stage + 1) + variable, u);
    }
  };
  move(reference, at, k.value);
  if constexpr (has_tangents) {
    typename Kinetics::template Jacobian<T> jacobian;
    jacobian.set(k);
    for (i64 component = 1; component <= batch.vectors; ++component) {
      const auto d = point_of(component);
      move(component, d, jacobian.times(d, 0.0));
    }
  }
}

// Publishes all that other neurons read of this one at a stage.
template <class In>
HH_INLINE void publish(const In& in, i64 place, int stage) {
  using Own = Wiring<typename In::Neuron>;
  Own::each_graded([&](auto graded)
                       HH_INLINED { take_graded_stage<decltype(graded)>(in, place, stage); });
  bool has_gaps = false;
  HH_EACH(link, Own::links) has_gaps |= Own::is_gap(link);
  for (i64 component = 0; has_gaps && component < components_of(in.batch); ++component) {
    store_places(signals_of(in.batch, component, 0) + place,
                 in.cell.get(point_row(in.batch, in.step, component, stage)));
  }
}

}  // namespace hh

// Tangent vectors. Each rides on the reference's own segments: it obeys the linearised equations,
// taken through the same stages, and has no events of its own.
#pragma once
#include "spike_time.h"
#include "state.h"

namespace hh {

// A vector's rows in a cell: two sides of these, and then those of TangentExtra.
enum TangentRow : int {
  tangent_v,
  tangent_g = tangent_v + variables,             // and H, for each type
  tangent_wake = tangent_g + 2 * synapse_types,  // how much later a frozen neuron wakes
  tangent_rows = tangent_wake + Method::freezes
};

enum TangentExtra : int {
  tangent_shift = 2 * tangent_rows,  // how much later the candidate spike comes
  tangent_sent,                      // the same for the pulse that is being delivered
  vector_rows                        // and then the same for each flight
};

HH_INLINE i64 vector_row(const Batch& batch, i64 vector) {
  return batch.first_vector_row + vector * batch.vector_rows;
}

// The first row of the vector's side that goes with a side of the state.
HH_INLINE i64 tangent_side(const Batch& batch, i64 vector, i64 side) {
  return vector_row(batch, vector) + (side == side_of(0) ? 0 : tangent_rows);
}

template <class T>
struct Tangent {
  Membrane<T> membrane;
  Synapse<T> synapse[synapse_types];
  T wake;
};

template <class C, class T = typename C::Number>
HH_INLINE Tangent<T> load_tangent(const C& cell, i64 first) {
  Tangent<T> d;
  HH_EACH(i, variables) d.membrane[i] = cell.get(first + i);
  HH_EACH(type, synapse_types) {
    d.synapse[type] = {cell.get(first + tangent_g + 2 * type),
                       cell.get(first + tangent_g + 2 * type + 1)};
  }
  d.wake = Method::freezes ? cell.get(first + tangent_wake) : T(0.0);
  return d;
}

template <class C, class T>
HH_INLINE void store_tangent(const C& cell, i64 first, const Tangent<T>& d) {
  HH_EACH(i, variables) cell.set(first + i, d.membrane[i]);
  HH_EACH(type, synapse_types) {
    cell.set(first + tangent_g + 2 * type, d.synapse[type].g);
    cell.set(first + tangent_g + 2 * type + 1, d.synapse[type].h);
  }
  if (Method::freezes) cell.set(first + tangent_wake, d.wake);
}

// A vector's synapses over a segment.
template <class T>
struct Course {
  Synapse<T> start[synapse_types], middle[synapse_types], end[synapse_types];

  template <class Factor>
  HH_INLINE Course(const Tangent<T>& d, const Decay<Factor>* half) {
    HH_EACH(type, synapse_types) {
      start[type] = d.synapse[type];
      middle[type] = decayed(start[type], half[type]);
      end[type] = decayed(middle[type], half[type]);
    }
  }
};

// The Jacobian at one stage, which all vectors share.
template <class T>
struct Jacobian {
  Membrane<T> of_v, by_v, relaxation;
  T by_g[synapse_types];

  template <class P>
  HH_INLINE void set(const Model& model, const P& p, const Slope<T>& s) {
    relaxation[0] = has_instant_gates ? s.relaxation[0] - s.of_v[0] : s.relaxation[0];
    HH_EACH(i, variables - 1) of_v[i + 1] = s.of_v[i + 1];
    HH_EACH(i, variables - 1) by_v[i + 1] = s.by_v[i + 1], relaxation[i + 1] = s.relaxation[i + 1];
    HH_EACH(type, synapse_types)
      by_g[type] = mul_add(-s.v, p[inverse_capacitance],
                           model.synapse[type].reversal * p[inverse_capacitance]);
  }

  HH_INLINE Membrane<T> times(const Membrane<T>& d, const Synapse<T>* synapse) const {
    Membrane<T> change;
    change[0] = by_g[0] * synapse[0].g;
    HH_EACH(type, synapse_types - 1)
      change[0] = mul_add(by_g[type + 1], synapse[type + 1].g, change[0]);
    HH_EACH(i, variables - 1) {
      change[0] = mul_add(of_v[i + 1], d[i + 1], change[0]);
      change[i + 1] = mul_add(-relaxation[i + 1], d[i + 1], by_v[i + 1] * d[0]);
    }
    change[0] = mul_add(-relaxation[0], d[0], change[0]);
    return change;
  }
};

// The neuron's equations as a scheme's field. It keeps the Jacobians of stages 1 to 3.
template <class T, class P>
struct Equations {
  const Model& model;
  const P& p;
  const Drive<T>& drive;
  Jacobian<T>* stages;

  HH_INLINE Membrane<T> operator()(int stage, const Membrane<T>& x) const {
    const Slope<T> s = slope(p, x, drive.at(stage));
    if constexpr (has_tangents) stages[stage - 1].set(model, p, s);
    return s.value;
  }
};

// The linearised equations of one vector, as a scheme's field.
template <class T>
struct Linearised {
  const Jacobian<T>* stages;
  const Course<T>& course;

  HH_INLINE Membrane<T> operator()(int stage, const Membrane<T>& d) const {
    return stages[stage - 1].times(d, stage < 3 ? course.middle : course.end);
  }
};

// A neuron that wakes later has had less time to move. Returns the vector's membrane as it starts.
template <class T>
HH_INLINE Membrane<T> woken(const Tangent<T>& d, const Membrane<T>& pace) {
  if constexpr (Method::freezes) return mul_add(-d.wake, pace, d.membrane);
  return d.membrane;
}

// A pulse that comes later by `shift`, as the change that it makes in a vector's synapse.
HH_INLINE Synapse<Real> of_later_pulse(const SynapseKind& kind, Real size, Real shift) {
  if (has_exponential_synapses) return {size * shift * kind.decay_rate, 0};
  return {-size * shift, size * shift * kind.decay_rate};
}

// The library's reset, from the state at threshold, applied to each vector.
HH_INLINE void reset_tangents(const Batch& batch, const Network& network, const Step& step,
                              Cell cell, const Membrane<Real>& x, Real current,
                              const Synapse<Real> (&synapse)[synapse_types],
                              const Membrane<double>& reset, bool found) {
  const Model& model = model_of(network);
  const Membrane<Real> pace = slope(model.neuron, x, Channel<Real>{}).value;
  for (i64 vector = 0; vector < batch.vectors; ++vector) {
    Tangent<Real> d = load_tangent(cell, tangent_side(batch, vector, step.now));
    d.wake = cell.wide(vector_row(batch, vector) + tangent_shift);
    // The change in (I, m, h, n) at the threshold, which is reached later by d.wake.
    Membrane<Real> change = mul_add(d.wake, pace, d.membrane);
    change[0] = 0;
    for (int type = 0; type < synapse_types; ++type) {
      const SynapseKind& kind = model.synapse[type];
      const Real g = mul_add(d.wake, growth_of(kind, synapse[type]), d.synapse[type].g);
      change[0] = mul_add(g, kind.reversal - model.threshold, change[0]);
    }
    double size = 1e-150;
    for (int i = 0; i < variables; ++i) size += widen(magnitude(change[i]));
    // A difference along the vector, which must stay on its side of the table's edge.
    double reach = 1e-7 / size;
    Membrane<double> moved;
    for (int side = 0; side < 2; ++side) {
      moved = mul_add(reach, widened(change), widened(x));
      const double nearby = mul_add(reach, widen(change[0]), widen(current));
      if (reset_after_spike(model, network.library, nearby, moved) == found || side) break;
      reach = -reach;
    }
    for (int i = 0; i < variables; ++i) d.membrane[i] = (moved[i] - reset[i]) / reach;
    store_tangent(cell, tangent_side(batch, vector, step.now), d);
    const i64 next = tangent_side(batch, vector, step.next);
    for (int i = 0; i < variables; ++i) cell[next + i] = d.membrane[i];
    cell[next + tangent_wake] = d.wake;
  }
}

}  // namespace hh

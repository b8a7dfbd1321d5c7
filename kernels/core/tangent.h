// Tangent vectors. Each rides on the reference's own segments: it obeys the linearised equations,
// taken through the same stages, and has no events of its own.
#pragma once
#include "state.h"

namespace hh {

HH_INLINE i64 vector_row(const Batch& batch, i64 vector) {
  return batch.first_vector_row + vector * batch.vector_rows;
}

// The first row of the vector's side that goes with a side of the state.
HH_INLINE i64 tangent_side(const Batch& batch, i64 vector, i64 side) {
  return vector_row(batch, vector) + (side == side_of(0) ? 0 : tangent_rows);
}

template <class Neuron, class T>
struct Tangent {
  MembraneOf<Neuron, T> membrane;
  Synapse<T> synapse[types_of<Neuron>];
  T wake;  // how much later a frozen neuron wakes
};

template <class Neuron, class C, class T = typename C::Number>
HH_INLINE Tangent<Neuron, T> load_tangent(const C& cell, i64 first) {
  Tangent<Neuron, T> d;
  HH_EACH(i, Neuron::variables) d.membrane[i] = cell.get(first + tangent_v + i);
  HH_EACH(type, types_of<Neuron>) d.synapse[type] = load_synapse(cell, first + tangent_g, type);
  d.wake = Method::freezes ? cell.get(first + tangent_wake) : T(0.0);
  return d;
}

template <class C, class Neuron, class T>
HH_INLINE void store_tangent(const C& cell, i64 first, const Tangent<Neuron, T>& d) {
  HH_EACH(i, Neuron::variables) cell.set(first + tangent_v + i, d.membrane[i]);
  HH_EACH(type, types_of<Neuron>) store_synapse(cell, first + tangent_g, type, d.synapse[type]);
  if (Method::freezes) cell.set(first + tangent_wake, d.wake);
}

// A vector's conductance of each type, over a segment. What continuous coupling adds to its dV/dt
// comes last.
template <class T>
struct Conductances {
  Nodes<T> of[synapse_types + is_coupled];
};

// Take a vector's synapses through a segment, in the lanes that are `moving`.
template <class T, class Factor, int Types>
HH_INLINE Conductances<T> advance_synapses(Synapse<T> (&synapse)[Types], const Decay<Factor>* half,
                                           Mask<T> moving) {
  Conductances<T> g;
  HH_EACH(type, Types) {
    const Synapse<T> middle = Shape::decayed(synapse[type], half[type]);
    const Synapse<T> end = Shape::decayed(middle, half[type]);
    g.of[type] = {synapse[type].g, middle.g, end.g};
    synapse[type] = select(moving, end, synapse[type]);
  }
  return g;
}

// The Jacobian at one stage, which all vectors share.
template <class Neuron, class T>
struct Jacobian {
  typename Neuron::template Jacobian<T> of_membrane;
  T by_g[types_of<Neuron>];

  template <class In>
  HH_INLINE void set(const In& in, T v, const SlopeOf<Neuron, T>& slope) {
    of_membrane.set(slope);
    const auto per_c = in.p[inverse_capacitance];
    HH_EACH(type, types_of<Neuron>) {
      by_g[type] = mul_add(-v, per_c, in.params.synapse[type].reversal * per_c);
      if constexpr (Wiring<Neuron>::blocks > 0) {
        const int block = Wiring<Neuron>::block_of(type);
        if (block != unblocked) by_g[type] = by_g[type] * slope.open[block];
      }
    }
  }

  HH_INLINE MembraneOf<Neuron, T> times(const MembraneOf<Neuron, T>& d, const Conductances<T>& g,
                                        int stage) const {
    T synaptic = by_g[0] * g.of[0].at(stage);
    HH_EACH(type, types_of<Neuron> - 1)
      synaptic = mul_add(by_g[type + 1], g.of[type + 1].at(stage), synaptic);
    if constexpr (is_coupled) synaptic = synaptic + g.of[synapse_types].at(stage);
    return of_membrane.times(d, synaptic);
  }
};

// The neuron's equations as a scheme's field. It keeps the Jacobians of stages 1 to 3.
template <class In, class Neuron = typename In::Neuron, class T = typename In::T>
struct Equations {
  const In& in;
  const Drive<T>& drive;
  Jacobian<Neuron, T>* stages;

  HH_INLINE MembraneOf<Neuron, T> operator()(int stage, const MembraneOf<Neuron, T>& x) const {
    const auto k = slope<Neuron>(in.p, x, drive.at(stage));
    if constexpr (has_tangents) stages[stage - 1].set(in, x[0], k);
    return k.value;
  }
};

// The linearised equations of one vector, as a scheme's field.
template <class Neuron, class T>
struct Linearised {
  const Jacobian<Neuron, T>* stages;
  const Conductances<T>& g;

  HH_INLINE MembraneOf<Neuron, T> operator()(int stage, const MembraneOf<Neuron, T>& d) const {
    return stages[stage - 1].times(d, g, stage);
  }
};

// A neuron that wakes later has had less time to move. Returns the vector's membrane as it starts.
template <class Neuron, class T>
HH_INLINE MembraneOf<Neuron, T> woken(const Tangent<Neuron, T>& d,
                                      const MembraneOf<Neuron, T>& pace) {
  if constexpr (Method::freezes) return mul_add(-d.wake, pace, d.membrane);
  return d.membrane;
}

// The vectors of a cell on their way from one side to another, which they reach with the first
// change.
template <class In>
struct Vectors {
  const In& in;
  i64 from_side, to_side;

  template <class Change>
  HH_INLINE void each(Change change) {
    if constexpr (has_tangents) {
      for (i64 vector = 0; vector < in.batch.vectors; ++vector) {
        auto d =
            load_tangent<typename In::Neuron>(in.cell, tangent_side(in.batch, vector, from_side));
        change(d, vector);
        store_tangent(in.cell, tangent_side(in.batch, vector, to_side), d);
      }
      from_side = to_side;
    }
  }
};

}  // namespace hh

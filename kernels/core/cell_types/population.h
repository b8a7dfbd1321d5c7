// The cell type of one population in a circuit: a model's own, and the receptors that reach it.
// `Own` is its Wiring, whose opening(k, p, v) says how far block k has Opened.
//
// The constants of the blocks follow those of the model, and begin with each block's reversal.
#pragma once
#include "../neuron.h"
#include "functions.h"

namespace hh {

// The factor by which a block scales its synapse, and the derivative of that by V.
template <class T>
struct Opened {
  T value, by_v;
};

template <class Model, class Own, bool HasBlocks = (Own::blocks > 0)>
struct InPopulation : Model {};

template <class Model, class Own>
struct InPopulation<Model, Own, true> : Model {
  static constexpr int blocks = Own::blocks, first_reversal = Model::derived_constants;
  static constexpr int derived_constants = first_reversal + Own::block_constants;

  static HH_INLINE void derive(const double* given, double capacitance, double* p) {
    Model::derive(given, capacitance, p);
    for (int i = 0; i < Own::block_constants; ++i) {
      p[first_reversal + i] = given[Own::model_constants + i];
    }
  }

  template <class T>
  struct Slope : Model::template Slope<T> {
    T open[blocks], by_v;  // the second is what the blocks' opening adds to the Jacobian
  };

  template <class T, class P, class Shared, class Guard>
  static HH_INLINE Slope<T> slope(const P& p, const MembraneOf<Model, T>& x, const Shared& powers,
                                  Channel<T> passive, Guard&& guard) {
    T open[blocks], by_v = 0.0;
    HH_EACH(k, blocks) {
      const Opened<T> own = Own::opening(k, p, x[0]);
      const T conductance = passive.blocked[k] * own.value, reversal = p[first_reversal + k];
      passive.conductance = passive.conductance + conductance;
      passive.forcing = mul_add(conductance, reversal, passive.forcing);
      open[k] = own.value;
      by_v = mul_add(passive.blocked[k] * own.by_v, reversal - x[0], by_v);
    }
    Slope<T> found = {Model::slope(p, x, powers, passive, guard), {}, by_v};
    HH_EACH(k, blocks) found.open[k] = open[k];
    return found;
  }

  template <class T>
  struct Jacobian {
    typename Model::template Jacobian<T> of_model;
    T by_v;

    HH_INLINE void set(const Slope<T>& k) { of_model.set(k), by_v = k.by_v; }

    HH_INLINE MembraneOf<Model, T> times(const MembraneOf<Model, T>& d, T synaptic) const {
      return of_model.times(d, mul_add(by_v, d[0], synaptic));
    }
  };

  // The derivative by V of the factor times (V - reversal).
  template <class P, class T>
  static HH_INLINE T slope_conductance(int block, const P& p, T v) {
    const Opened<T> own = Own::opening(block, p, v);
    return mul_add(own.by_v, v - p[first_reversal + block], own.value);
  }

  template <class P, class T>
  static HH_INLINE Opened<T> opening_of_type(int type, const P& p, T v) {
    const int block = Own::block_of(type);
    return block == unblocked ? Opened<T>{1.0, 0.0} : Own::opening(block, p, v);
  }
};

template <class Model, class Own, bool HasBlocks>
struct Wiring<InPopulation<Model, Own, HasBlocks>> : Own {};

// The cell types of a circuit's populations, in their order.
template <class... Populations>
struct Circuit {};

template <class First, class... Others>
struct CellTypes<Circuit<First, Others...>> {
  template <class Visit>
  static HH_INLINE void each(Visit visit) {
    visit(Tag<First>());
    (visit(Tag<Others>()), ...);
  }

  template <class Use>
  static HH_INLINE auto with(int population, Use use) {
    if constexpr (sizeof...(Others) > 0) {
      if (population != Wiring<First>::population) {
        return CellTypes<Circuit<Others...>>::with(population, use);
      }
    }
    return use(Tag<First>());
  }
};

}  // namespace hh

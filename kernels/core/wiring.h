// What reaches the neurons of one cell type. Outside a circuit there is one, and all reaches it;
// cell_types/circuit.h says otherwise for each population.
#pragma once
#include "features.h"
#include "number.h"

namespace hh {

constexpr int unblocked = -1;

template <class Neuron>
struct Wiring {
  static constexpr int population = 0, types = synapse_types, streams = input_streams, blocks = 0;
  // The synapse type that a stream of inputs drives.
  static HH_INLINE constexpr int type_of_stream(int) { return 0; }
  // Which of its blocks scales a synapse type.
  static HH_INLINE constexpr int block_of(int) { return unblocked; }
};

template <class Neuron>
constexpr int types_of = Wiring<Neuron>::types;

// It carries a cell type into a generic lambda, where HH_NEURON names it.
template <class CellType>
struct Tag {
  using Neuron = CellType;
};
#define HH_NEURON(tag) typename decltype(tag)::Neuron

// The cell types of a kernel.
template <class Neuron>
struct CellTypes {
  template <class Visit>
  static HH_INLINE void each(Visit visit) {
    visit(Tag<Neuron>());
  }
  template <class Use>
  static HH_INLINE auto with(int, Use use) {
    return use(Tag<Neuron>());
  }
};

}  // namespace hh

// The cell type of a population in a coupled circuit. Its Wiring `Own` also gives:
//
//   links, is_gap(k), block_of_link(k)     the projections that couple it continuously
//   each_graded(visit)                     a Graded for each synapse that its own voltage drives
//   has_receptors                          whether any pulse can reach it
//
// The constants of its graded synapses follow those of the blocks. Then each link has two: its
// strength, and its reversal or, for gap junctions, the sum of the neuron's weights.
#pragma once
#include "../cell_types/population.h"

namespace hh {

// A graded synapse's state lies in its source, after the model's variables. Its Kinetics is a cell
// type of cell_types/general.h: the source's V is its first variable, and `open` the slope of that.
template <class Own, int Signal, int FirstVariable, int FirstConstant, int FirstGiven>
struct Graded {
  using Kinetics = Own;
  static constexpr int signal = Signal, first_variable = FirstVariable;
  static constexpr int first_constant = FirstConstant, first_given = FirstGiven;
};

template <class Model, class Own>
struct Coupled : InPopulation<Model, Own> {
  static constexpr int derived_constants = Own::first_link + 2 * Own::links;

  static HH_INLINE void derive(const double* given, double capacitance, double* p) {
    InPopulation<Model, Own>::derive(given, capacitance, p);
    Own::each_graded([&](auto graded) HH_INLINED {
      decltype(graded)::Kinetics::derive(given + graded.first_given, 1, p + graded.first_constant);
    });
    for (int i = 0; i < 2 * Own::links; ++i) {
      p[Own::first_link + i] = given[Own::first_given_link + i] / (i % 2 ? 1 : capacitance);
    }
  }
};

template <class Model, class Own>
struct Wiring<Coupled<Model, Own>> : Own {};

}  // namespace hh

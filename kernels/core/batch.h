// The slots of a batch, which lie in memory in the same way for every scheduler.
//
// An orbit is one copy of a network: the reference, then any perturbed copies for Lyapunov
// exponents. A slot is one neuron of one orbit.
//
// A cell has its own rows, and then its state twice. Step s reads side s % 2, and writes its trial
// to the other side. Times without a unit in their name count from the start of the current step.
#pragma once
#include HH_METHOD_HEADER

namespace hh {

using Method = methods::HH_METHOD;

// Slots are stored in groups, [group][row][slot in group]: a warp or a vector reads whole cache
// lines, and all rows of a slot are at fixed distances.
constexpr i64 group_size = 32;

// Known in advance unless it follows from the exponents or the delays.
HH_INLINE i64 rows_of(const Batch& batch) {
  return fixed_cell_rows ? i64(fixed_cell_rows) : batch.rows;
}

HH_INLINE i64 offset_of_place(const Batch& batch, i64 place) {
  return i64(u64(place) / group_size * (rows_of(batch) * group_size) + u64(place) % group_size);
}

// Only a coupled batch holds its slots in another order than their numbers.
HH_INLINE i64 offset_of(const Batch& batch, i64 slot) {
  return offset_of_place(batch, is_coupled ? batch.coupling.place_of_slot[slot] : slot);
}

HH_INLINE i64 side_of(i64 step) { return first_state_row + (step & 1) * state_rows; }

// In single precision a row has the same room, and its floats fill the first half.
HH_INLINE i64 narrow_offset(i64 offset) {
  return in_single ? 2 * offset - i64(u64(offset) % group_size) : offset;
}
constexpr i64 narrow_pitch = group_size * sizeof(double) / sizeof(Real);

// One slot. cpu/cells.h has the same interface for a vector of slots.
struct Cell {
  using Number = Real;
  double* wide_first;
  Real* first;
  HH_INLINE Cell(double* cells, i64 offset)
      : wide_first(cells + offset), first(reinterpret_cast<Real*>(cells) + narrow_offset(offset)) {}
  HH_INLINE double& wide(i64 row) const { return wide_first[row * group_size]; }
  HH_INLINE Real& operator[](i64 row) const {
    return in_single ? first[row * narrow_pitch] : reinterpret_cast<Real&>(wide(row));
  }
  HH_INLINE Real get(i64 row) const { return (*this)[row]; }
  HH_INLINE void set(i64 row, Real value) const { (*this)[row] = value; }
  HH_INLINE double get_wide(i64 row) const { return wide(row); }
  HH_INLINE void set_wide(i64 row, double value) const { wide(row) = value; }
};

HH_INLINE Cell cell_at(const Batch& batch, i64 slot) {
  return {batch.cells, offset_of(batch, slot)};
}

}  // namespace hh

// Vectors of slots with the interface of a Cell, and the lists that they are drawn from.
#pragma once
#include "../core/batch.h"
#include "list.h"
#include "pack.h"

namespace hh {

// Neighbouring slots of one group.
template <int U>
struct AdjacentCells {
  using Number = Pack<Element, U>;
  double* wide_first;
  Element* first;
  HH_INLINE AdjacentCells(double* cells, i64 offset)
      : wide_first(cells + offset),
        first(reinterpret_cast<Element*>(cells) + narrow_offset(offset)) {}
  HH_INLINE Number get(i64 row) const { return Number::load(first + row * narrow_pitch); }
  HH_INLINE void set(i64 row, Number value) const { value.store(first + row * narrow_pitch); }
  HH_INLINE auto get_wide(i64 row) const {
    return Wide<Number>::load(wide_first + row * group_size);
  }
  HH_INLINE void set_wide(i64 row, Wide<Number> value) const {
    value.store(wide_first + row * group_size);
  }
};

// Slots from anywhere in the batch. One may repeat: its lanes then store the same values.
template <int U>
struct ScatteredCells {
  using Number = Pack<Element, U>;
  double* cells;
  const i64 *offsets, *narrow_offsets;
  HH_INLINE Number get(i64 row) const { return Number::gather(narrow_row(row), narrow_at()); }
  HH_INLINE void set(i64 row, Number value) const { value.scatter(narrow_row(row), narrow_at()); }
  HH_INLINE auto get_wide(i64 row) const {
    return Wide<Number>::gather(cells + row * group_size, offsets);
  }
  HH_INLINE void set_wide(i64 row, Wide<Number> value) const {
    value.scatter(cells + row * group_size, offsets);
  }

 private:
  HH_INLINE Element* narrow_row(i64 row) const {
    return reinterpret_cast<Element*>(cells + row * group_size);
  }
  HH_INLINE const i64* narrow_at() const { return in_single ? narrow_offsets : offsets; }
};

inline i64 slot_at(const Batch& batch, i64 offset) {
  return offset / (rows_of(batch) * group_size) * group_size + offset % group_size;
}

template <class Visit>
HH_INLINE void for_each_lane(u64 bits, Visit visit) {
  for (; bits; bits &= bits - 1) visit(__builtin_ctzll(bits));
}

// Visit the offset of each of these lanes. Those from `count` on only fill the vector.
template <class C, class Visit>
HH_INLINE void for_each_listed(const C& cells, unsigned lanes, int count, Visit visit) {
  for_each_lane(lanes & ((u64(1) << count) - 1), [&](int lane) { visit(cells.offsets[lane]); });
}

// One bit for each slot. The quiet step notes its findings here, because a branch on them would
// be mispredicted at the end of its long chain, and stall the next vector.
class SlotSet {
 public:
  SlotSet(i64 first, i64 end)
      : first_(first), words_((end - first + 63) / 64), in_last_(~u64(0) >> ((first - end) & 63)) {}

  // Here alone, slots count from the first.
  template <int Count>
  HH_INLINE void note(i64 first_slot, u64 bits) {
    __builtin_memcpy(reinterpret_cast<char*>(words_.begin()) + first_slot / 8, &bits, Count / 8);
  }
  HH_INLINE bool has(i64 slot) const {
    return words_[u64(slot - first_) / 64] >> ((slot - first_) & 63) & 1;
  }

  template <class Visit>
  HH_INLINE void for_each(Visit visit) {
    words_.end()[-1] &= in_last_;
    for (i64 i = 0; i < words_.size(); ++i) {
      for_each_lane(words_[i], [&](int bit) { visit(first_ + i64(64 * i) + bit); });
    }
  }

 private:
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
  i64 first_;
  List<u64> words_;
  u64 in_last_;
};

// Cells that wait for a pass, each with the time that it goes to.
class WorkList {
 public:
  __attribute__((noinline)) void reserve(i64 capacity) {
    offsets_.lengthen(capacity + Lanes::lanes);
    narrow_offsets_.lengthen(offsets_.size()), until_.lengthen(offsets_.size());
  }

  HH_INLINE void add(i64 offset, Real until) {
    offsets_[size_] = offset;
    if (in_single) narrow_offsets_[size_] = narrow_offset(offset);
    until_[size_++] = Element(widen(until));
  }

  bool empty() const { return size_ == 0; }

  // Call work(cells, until, count) on whole vectors, and empty the list.
  template <class Work>
  HH_INLINE void drain(double* cells, Work work) {
    const i64 size = size_;
    if (size == 0) return;
    // A second size of vector would add a fifth to the compile time, and only floats need it.
    constexpr int least = in_single ? 1 : interleave;
    while (size_ % (least * Lanes::each)) add(offsets_[size - 1], until_[size - 1]);
    i64 done = 0;
    for (; done + Lanes::lanes <= size_; done += Lanes::lanes)
      visit<interleave>(cells, done, size, work);
    if (least < interleave && done < size_) visit<least>(cells, done, size, work);
    size_ = 0;
  }

 private:
  template <int U, class Work>
  HH_INLINE void visit(double* cells, i64 first, i64 size, Work work) const {
    using Number = Pack<Element, U>;
    const i64 count = size - first < Number::lanes ? size - first : Number::lanes;
    work(ScatteredCells<U>{cells, &offsets_[first], &narrow_offsets_[first]},
         Number::load(&until_[first]), int(count));
  }

  List<i64> offsets_, narrow_offsets_;
  List<Element> until_;
  i64 size_ = 0;
};

}  // namespace hh

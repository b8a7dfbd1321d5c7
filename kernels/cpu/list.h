// The fused scheduler's containers. <vector> and <algorithm> would be a sixth of each compilation.
#pragma once
#include "../core/pulse.h"

namespace hh {

template <class T>
class List {
 public:
  List() : List(0) {}
  explicit List(i64 size) : items_(new T[size]()), size_(size), room_(size) {}
  List(const List&) = delete;
  ~List() { delete[] items_; }

  HH_INLINE T& operator[](i64 i) const { return items_[i]; }
  HH_INLINE T* begin() const { return items_; }
  HH_INLINE T* end() const { return items_ + size_; }
  HH_INLINE i64 size() const { return size_; }
  HH_INLINE void shorten(i64 size) { size_ = size; }
  HH_INLINE void add(const T& item) {
    if (size_ == room_) grow();
    items_[size_++] = item;
  }
  // The new items have any value.
  HH_INLINE void lengthen(i64 size) {
    if (size > room_) grow(size);
    size_ = size;
  }

 private:
  __attribute__((noinline)) void grow(i64 least = 0) {
    const i64 room = least > 2 * room_ + 8 ? least : 2 * room_ + 8;
    T* const grown = new T[room];
    __builtin_memcpy(static_cast<void*>(grown), items_, size_ * sizeof(T));
    delete[] items_;
    items_ = grown, room_ = room;
  }

  T* items_;
  i64 size_, room_;
};

// A binary heap, with the earliest first.
class SpikeQueue {
 public:
  bool empty() const { return heap_.size() == 0; }

  void add(const Spike& spike) {
    i64 at = heap_.size();
    heap_.add(spike);
    for (; at > 0 && earlier(spike, heap_[(at - 1) / 2]); at = (at - 1) / 2) {
      heap_[at] = heap_[(at - 1) / 2];
    }
    heap_[at] = spike;
  }

  Spike pop() {
    const i64 size = heap_.size() - 1;
    const Spike first = heap_[0], last = heap_[size];
    i64 at = 0;
    for (i64 child; (child = 2 * at + 1) < size; at = child) {
      child += child + 1 < size && earlier(heap_[child + 1], heap_[child]);
      if (!earlier(heap_[child], last)) break;
      heap_[at] = heap_[child];
    }
    heap_[at] = last;
    heap_.shorten(size);
    return first;
  }

 private:
  List<Spike> heap_;
};

}  // namespace hh

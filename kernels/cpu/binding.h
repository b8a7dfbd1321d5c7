// What the two extension modules share.
#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <cstring>
#include <stdexcept>

#include "../core/batch.h"

namespace hh {

namespace nb = nanobind;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

// Records cross from Python by value, as they do into a CUDA kernel.
template <class R>
R record_from(const nb::bytes& bytes) {
  if (bytes.size() != sizeof(R)) throw std::invalid_argument("a record has the wrong size");
  R record;
  std::memcpy(&record, bytes.data(), sizeof record);
  return record;
}

inline Model model_from(const nb::bytes& constants) {
  return make_model(record_from<Constants>(constants));
}

// Call `body` with the Kind for a method and model.
template <class Body>
void with_kind(int method, bool inhibition, Body body) {
  const auto with_method = [&](auto excitatory_kind) {
    inhibition ? body(Kind<decltype(excitatory_kind)::method, true>()) : body(excitatory_kind);
  };
  switch (Method(method)) {
    case Method::rk4:
      return with_method(Kind<Method::rk4, false>());
    case Method::adaptive:
      return with_method(Kind<Method::adaptive, false>());
    case Method::etd4rk:
      return with_method(Kind<Method::etd4rk, false>());
    case Method::library:
      return with_method(Kind<Method::library, false>());
  }
  throw std::invalid_argument("unknown method");
}

}  // namespace hh

// NumPy arrays in and out of the core. pybind11's own conversions cost more than a cycle's work.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <structmember.h>

#include <optional>

#include "core/algebra.hpp"

namespace esns::bindings {
namespace py = pybind11;

// Anything that NumPy can read, for calls that are not made every cycle.
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline py::object owned(PyObject* object) {
  if (!object) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(object);
}

inline py::object borrowed(py::handle object) { return py::reinterpret_borrow<py::object>(object); }

inline PyTypeObject* as_type(py::handle type) {
  return reinterpret_cast<PyTypeObject*>(type.ptr());
}

inline py::handle float64() {
  static const py::handle type = py::dtype::of<double>().release();
  return type;
}

inline double* data_of(py::handle array) {
  return reinterpret_cast<double*>(py::detail::array_proxy(array.ptr())->data);
}

// The array, if it holds aligned float64 in the given order, and otherwise null.
inline const py::detail::PyArray_Proxy* in_place(py::handle value, int order = py::array::c_style) {
  const auto& numpy = py::detail::npy_api::get();
  if (Py_TYPE(value.ptr()) != numpy.PyArray_Type_) return nullptr;
  const auto* array = py::detail::array_proxy(value.ptr());
  const int flags = order | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  const bool doubles =
      array->descr == float64().ptr() || numpy.PyArray_EquivTypes_(array->descr, float64().ptr());
  return doubles && (array->flags & flags) == flags ? array : nullptr;
}

// The numbers of a vector of this size, if they can be read in place, and otherwise null.
inline const double* vector_in_place(py::handle value, int size) {
  const auto* array = in_place(value);
  return array && array->nd == 1 && array->dimensions[0] == size ? data_of(value) : nullptr;
}

inline const double* sized(const Array& array, std::size_t size) {
  if (std::size_t(array.size()) != size)
    throw py::value_error("expected " + std::to_string(size) + " numbers");
  return array.data();
}

inline const double* sized(const std::optional<Array>& array, std::size_t size) {
  return array ? sized(*array, size) : nullptr;
}

// py::array's constructors allocate their shape and strides on the heap.
inline py::object new_vector(const double* numbers, Py_intptr_t size) {
  const auto& numpy = py::detail::npy_api::get();
  py::object vector = owned(numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, float64().inc_ref().ptr(), 1, &size, nullptr, nullptr, 0, nullptr));
  if (numbers) std::copy_n(numbers, size, data_of(vector));
  return vector;
}

inline py::object copy_of(const Vector& numbers) {
  return new_vector(numbers.data(), Py_intptr_t(numbers.size()));
}

// A live view of a member, which keeps its owner alive.
template <class Class, class Owner>
void add_view(Class& type, const char* name, Vector Owner::* member) {
  type.def_property_readonly(name, [member](const py::object& owner) {
    const Vector& numbers = owner.cast<typename Class::type&>().*member;
    return py::array_t<double>(py::ssize_t(numbers.size()), numbers.data(), owner);
  });
}

template <class Class, class Owner>
void add_copy(Class& type, const char* name, Vector Owner::* member) {
  type.def_property_readonly(
      name, [member](const typename Class::type& owner) { return copy_of(owner.*member); });
}

// One of the __slots__ of a Python class.
class Slot {
 public:
  Slot(py::handle type, const char* name) : name(name) {
    const py::object member = type.attr(name);
    if (Py_TYPE(member.ptr()) != &PyMemberDescr_Type) throw py::type_error("expected a slot");
    offset_ = reinterpret_cast<PyMemberDescrObject*>(member.ptr())->d_member->offset;
  }
  // `instance` is of exactly that class. Null if the slot is not set.
  PyObject*& of(py::handle instance) const {
    return *reinterpret_cast<PyObject**>(reinterpret_cast<char*>(instance.ptr()) + offset_);
  }
  const char* const name;

 private:
  Py_ssize_t offset_;
};

}  // namespace esns::bindings

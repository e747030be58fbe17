// What the binding files share. Only this folder knows about Python.
#pragma once

#include "model/market.hpp"
#include "runtime/team.hpp"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <vector>

namespace bidopt {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

// Valid while `array` lives.
template <class T>
View<T> view(const Array<T> &array) {
    return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> to_vector(const Array<T> &array) {
    return {array.data(), array.data() + array.size()};
}

template <class T>
Array<T> to_array(const std::vector<T> &values) {
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

// A Team's watcher, for use with the GIL released. It raises a pending Ctrl-C, and calls `progress` unless that is
// None. The caller keeps `progress` alive.
inline Team::Watcher watcher(py::handle progress = py::handle()) {
    return [progress](double fraction) {
        const py::gil_scoped_acquire hold;
        if (PyErr_CheckSignals() != 0) {
            throw py::error_already_set();
        }
        if (progress && !progress.is_none()) {
            progress(fraction);
        }
    };
}

void register_market(py::module_ &module);
void register_policy(py::module_ &module);
void register_runtime(py::module_ &module);
void register_simulation(py::module_ &module);
void register_solver(py::module_ &module);
void register_text(py::module_ &module);

} // namespace bidopt

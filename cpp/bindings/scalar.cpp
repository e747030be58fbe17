#include "bindings/scalar.hpp"

#include <utility>

namespace bidopt {
namespace {

using Held = std::shared_ptr<Policy>;

const Policy &policy_of(PyObject *capsule) { return **static_cast<Held *>(PyCapsule_GetPointer(capsule, nullptr)); }

bool read(PyObject *object, double most, double &number) {
    if (PyFloat_Check(object)) {
        number = PyFloat_AS_DOUBLE(object);
    } else if (PyLong_CheckExact(object)) {
        int overflow = 0;
        number = static_cast<double>(PyLong_AsLongLongAndOverflow(object, &overflow)); // -1 on overflow
    } else {
        return false;
    }
    return number >= 0 && number <= most;
}

// From the arguments (keyword index, budget, time left, value).
bool read_request(const Policy &policy, PyObject *index, PyObject *const *rest, Request &request) {
    if (index == nullptr || !PyLong_CheckExact(index)) {
        return false;
    }
    int overflow = 0;
    request.keyword = static_cast<std::size_t>(PyLong_AsLongLongAndOverflow(index, &overflow));
    return request.keyword < policy.market().size() && read(rest[0], policy.budget(), request.budget) &&
           read(rest[1], policy.horizon(), request.time_left) &&
           (rest[2] == Py_None || read(rest[2], 1e15, request.value));
}

PyObject *bid(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    const Policy &policy = policy_of(self);
    Request request{};
    if (count == 5 && PyDict_CheckExact(args[0])) {
        PyObject *index = PyUnicode_CheckExact(args[1]) ? PyDict_GetItem(args[0], args[1]) : args[1];
        if (read_request(policy, index, args + 2, request)) {
            return PyFloat_FromDouble(policy.bid(request));
        }
    }
    Py_RETURN_NONE;
}

PyObject *quote(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    const Policy &policy = policy_of(self);
    Request request{};
    if (count == 5 && read_request(policy, args[0], args + 1, request) && read(args[4], unlimited, request.cap)) {
        const double found = policy.bid(request);
        return Py_BuildValue("dd", found, policy.market().outcome(policy.market()[request.keyword], found).spend);
    }
    Py_RETURN_NONE;
}

template <double (Policy::*Read)(double, double) const>
PyObject *look_up(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    const Policy &policy = policy_of(self);
    double budget = 0;
    double time_left = 0;
    if (count == 2 && read(args[0], policy.budget(), budget) && read(args[1], policy.horizon(), time_left)) {
        return PyFloat_FromDouble((policy.*Read)(budget, time_left));
    }
    Py_RETURN_NONE;
}

PyMethodDef method(const char *name, PyObject *(*function)(PyObject *, PyObject *const *, Py_ssize_t)) {
    // NOLINTNEXTLINE(bugprone-casting-through-void): CPython casts it back, because of METH_FASTCALL
    return {name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(function)), METH_FASTCALL, nullptr};
}

} // namespace

py::tuple scalar_calls(std::shared_ptr<Policy> policy) {
    static std::array<PyMethodDef, 4> methods = {method("bid", bid), method("quote", quote),
                                                 method("value", look_up<&Policy::value>),
                                                 method("shadow_price", look_up<&Policy::shadow_price>)};
    const py::capsule owner(new Held(std::move(policy)), [](void *held) { delete static_cast<Held *>(held); });
    py::tuple calls(methods.size());
    for (std::size_t i = 0; i < methods.size(); ++i) {
        PyObject *call = PyCFunction_New(&methods[i], owner.ptr());
        if (call == nullptr) {
            throw py::error_already_set();
        }
        calls[i] = py::reinterpret_steal<py::object>(call);
    }
    return calls;
}

} // namespace bidopt

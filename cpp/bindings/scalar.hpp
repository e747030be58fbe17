// One query at a time, through CPython's fast calling convention: pybind11's would cost as much as finding the bid.
#pragma once

#include "bindings/bindings.hpp"
#include "policy/policy.hpp"

#include <memory>

namespace bidopt {

// The functions (bid, quote, value, shadow_price) of one policy; see _core.pyi. Each returns None unless its arguments
// are plain numbers in range, and leaves everything else, including every error message, to Python.
py::tuple scalar_calls(std::shared_ptr<Policy> policy);

} // namespace bidopt

#include "bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
    module.doc() = "The compiled core of bidopt. Private: its names may change in any release.";
    bidopt::register_runtime(module);
    bidopt::register_market(module);
    bidopt::register_policy(module);
    bidopt::register_solver(module);
    bidopt::register_simulation(module);
    bidopt::register_text(module);
}

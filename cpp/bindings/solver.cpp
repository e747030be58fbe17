#include "bindings/bindings.hpp"
#include "solver/limits.hpp"
#include "solver/solve.hpp"

namespace bidopt {
namespace {

py::tuple solve_default(const Market &market, double budget, double horizon, double tol, bool may_pool, int threads,
                        const py::object &progress) {
    Team team(threads, watcher(progress));
    Solution solution;
    {
        const py::gil_scoped_release release;
        solution = solve(market, budget, horizon, tol, {may_pool}, team);
    }
    return py::make_tuple(solution.surface, solution.error, solution.reached, solution.pooled);
}

py::tuple solve_figure(const Market &market, double budget, double horizon, std::size_t budget_cells,
                       std::size_t time_steps, double tol, int threads, const py::object &progress) {
    Team team(threads, watcher(progress));
    UniformSolution result;
    {
        const py::gil_scoped_release release;
        result = solve_uniform(market, budget, horizon, budget_cells, time_steps, tol, team);
    }
    return py::make_tuple(result.solution.surface, result.solution.error, result.stable, result.safe_steps);
}

} // namespace

void register_solver(py::module_ &module) {
    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(std::move(thrown));
        } catch (const LimitExceeded &error) {
            py::set_error(py::module_::import("bidopt.errors").attr("LimitError"), error.what());
        }
    });
    module.def("solve", solve_default, py::arg("market"), py::arg("budget"), py::arg("horizon"), py::arg("tol"),
               py::arg("may_pool"), py::arg("threads"), py::arg("progress"));
    module.def("solve_uniform", solve_figure, py::arg("market"), py::arg("budget"), py::arg("horizon"),
               py::arg("budget_cells"), py::arg("time_steps"), py::arg("tol"), py::arg("threads"), py::arg("progress"));
}

} // namespace bidopt

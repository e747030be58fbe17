#include "solver/pass.hpp"

#include "bounds/traffic.hpp"
#include "solver/bids/stand_ins.hpp"
#include "solver/bids/tabled.hpp"
#include "solver/march/storage.hpp"

#include <cmath>

namespace bidopt {

Pass over_every_keyword(const Market &market) { return {{std::shared_ptr<const Market>(), &market}}; }

Pass run(Pass pass, const Problem &problem, const Layout &layout, const Method &method, double step_tolerance,
         Work &work, Team &team, const std::function<void(double)> &progress) {
    const Market &market = problem.market;
    const Promise &promise = problem.promise;
    std::unique_ptr<Equation> equation;
    if (method.spacing > 0) {
        equation = std::make_unique<Tabled>(*pass.searched, layout, method.spacing, team);
    } else {
        equation = std::make_unique<Searched>(*pass.searched, layout, method, team);
    }
    const Stepping stepping{promise, market.own_profiles() ? market.slices() : 1, step_tolerance, method.switching};
    Trajectory path = march(*equation, stepping, [&](double time) {
        progress(std::sqrt(time / promise.horizon));
        work.add(equation->work() - pass.work);
        pass.work = equation->work();
    });
    Stored stored = store(layout, std::move(path), promise.budget, [&](double time) { return problem.ceiling(time); });
    stored.data.clock = shared_clock(market, promise.horizon);
    work.count_pass();
    pass.correction = stored.correction;
    pass.surface = std::make_shared<Surface>(std::move(stored.data), market.cost_weight());
    return pass;
}

Pass rough_pass(const Problem &problem, int fineness, Work &work, Team &team) {
    const double finer = std::pow(options::rough_step, fineness);
    const auto keywords = static_cast<std::size_t>(options::rough_keywords * finer);
    Pass pass = over_every_keyword(problem.market);
    if (problem.market.size() > 2 * keywords) {
        pass.searched = std::make_shared<Market>(draw_keywords(problem.market, problem.importance, keywords));
    }
    const double tol = options::rough_tol / finer;
    const Layout layout(problem, {}, tol, team);
    return run(pass, problem, layout, {options::rough_search_precision, HUGE_VAL},
               options::step_share * tol * problem.value, work, team, [&](double /*share*/) { team.report(0); });
}

} // namespace bidopt

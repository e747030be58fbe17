#include "solver/bids/listing.hpp"

#include "search/search.hpp"

#include <algorithm>

namespace bidopt {

void Listing::fill(const Market &market, const Keyword &keyword, double top, const std::vector<double> &amounts) {
    bids.clear();
    const auto add = [&](double bid) {
        if (bid > 0 && bid >= keyword.low && bid <= top) {
            bids.push_back(bid);
        }
    };
    add(keyword.low);
    if (keyword.curve != Curve::SecondPrice) {
        std::for_each(std::lower_bound(amounts.begin(), amounts.end(), keyword.low),
                      std::lower_bound(amounts.begin(), amounts.end(), std::max(top, keyword.low)), add);
    }
    add(top);
    const auto sorted = static_cast<std::ptrdiff_t>(bids.size());
    for (std::size_t i = keyword.first; i < keyword.last; ++i) {
        add(market.ticks().down(market.point(i).bid));
        add(market.ticks().up(market.point(i).bid));
    }
    std::sort(bids.begin() + sorted, bids.end());
    std::inplace_merge(bids.begin(), bids.begin() + sorted, bids.end());

    chances.resize(bids.size());
    if (!keyword.parametric()) {
        std::transform(bids.begin(), bids.end(), chances.begin(),
                       [&](double bid) { return market.chance(keyword, bid); });
        return;
    }
    CurveLanes lanes;
    for (int lane = 0; lane < batch_size; ++lane) {
        set_lane(lanes, lane, keyword, 1);
    }
    for (std::size_t first = 0; first < bids.size(); first += batch_size) {
        const std::size_t count = std::min<std::size_t>(batch_size, bids.size() - first);
        std::copy_n(&bids[first], count, lanes.bid);
        kernels().chances(keyword.family(), lanes, static_cast<int>(count));
        std::copy_n(lanes.chance, count, &chances[first]);
    }
}

} // namespace bidopt

#include "simulation/bidder.hpp"

#include "kernels/kernels.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace bidopt {

Bidder policy_bidder(std::shared_ptr<const Policy> policy, std::vector<std::int64_t> positions) {
    return {[policy = std::move(policy), positions = std::move(positions)](const Request *requests, std::size_t count,
                                                                           double *bids) {
        Request known[batch_size];
        for (std::size_t i = 0; i < count; ++i) {
            known[i] = requests[i];
            if (!positions.empty()) {
                const std::int64_t position = positions.at(requests[i].keyword);
                known[i].keyword = static_cast<std::size_t>(std::max<std::int64_t>(position, 0));
                known[i].budget = position < 0 ? 0 : known[i].budget;
            }
            if (known[i].keyword >= policy->market().size()) {
                throw std::invalid_argument("the policy does not fit the world");
            }
        }
        policy->bid(known, count, bids);
    }};
}

Bidder constant_bidder(std::vector<double> bids) {
    return bidder_of([bids = std::move(bids)](const Request &request) { return bids.at(request.keyword); });
}

} // namespace bidopt

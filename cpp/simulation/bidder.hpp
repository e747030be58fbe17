// A way of bidding, as the simulator sees it.
#pragma once

#include "policy/policy.hpp"

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace bidopt {

struct Bidder {
    // Fills in a bid for each of at most batch_size requests. The simulator then applies the world's limits.
    std::function<void(const Request *requests, std::size_t count, double *bids)> bid;

    // It may keep state, so it must see every query, in order, on the calling thread.
    bool stateful = false;

    // The part of the budget that each keyword has to itself. Empty if they all draw on the whole.
    std::vector<double> shares{};
};

// A bidder that treats each request alone, as rule(request).
template <class Rule>
Bidder bidder_of(Rule rule, bool stateful = false) {
    return {[rule = std::move(rule)](const Request *requests, std::size_t count, double *bids) {
                for (std::size_t i = 0; i < count; ++i) {
                    bids[i] = rule(requests[i]);
                }
            },
            stateful};
}

// positions[k] is the policy's index for the world's keyword k, or -1 to stay out. Empty if the indices are the same.
Bidder policy_bidder(std::shared_ptr<const Policy> policy, std::vector<std::int64_t> positions);

// Keyword k follows policies[k], which was solved for that keyword alone, and spends only shares[k].
Bidder split_bidder(std::vector<std::shared_ptr<const Policy>> policies, std::vector<double> shares);

Bidder constant_bidder(std::vector<double> bids);

} // namespace bidopt

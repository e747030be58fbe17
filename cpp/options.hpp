// Every number that tunes the solver and its bid searches, with its reason.
//
// "The allowed error" is tol times V(budget, horizon). A name that ends in "everywhere" is for a given tol, and its
// plain twin for the default; see promise.hpp. Most values were found by timing solves against known values.
#pragma once

#include <cstddef>

namespace bidopt::options {

// ---- The promise

// The relative error of a solve whose tol is left out.
constexpr double default_tol = 1e-4;
// With a given tol, this many times as much is allowed below a tenth of the budget.
constexpr double low_allowance = 10;
// Where no grid can place every jump of V, a solve may stop with one out of place by this share of its budget, or by
// this many cells. The errors that it reports still count it.
constexpr double jump_slack = 0.02;
constexpr double jump_cells = 1.5;
// Days keep within this many standard deviations of their mean path 95% of the time.
constexpr double band_deviations = 2;
// Errors outside that band still count this much, since a day unlike its forecast goes there.
constexpr double least_weight = 0.03;

// ---- Rounding, and the range of a double

// Relative differences under these are rounding error: after a few operations, after many, and in a sum of amounts.
constexpr double last_digits = 1e-14;
constexpr double rounding_error = 1e-12;
constexpr double summed_rounding = 1e-9;
// An amount that is lowered by this share is under its old self even for a test that forgives rounding error.
constexpr double past_rounding = 1e-11;
// A budget this share of a cell under a node is on it. A count of cells or ticks this near a whole number is that
// number.
constexpr double node_rounding = 1e-8;
constexpr double count_rounding = 1e-6;
// These stand for "just above 0", and leave room for the products that they enter: an amount, the slope of a logarithm,
// a cost, a time step, a bid, and a number in single precision.
constexpr double least_amount = 1e-200;
constexpr double least_log_slope = 1e-150;
constexpr double least_cost = 1e-99;
constexpr double least_step = 1e-90;
constexpr double least_bid = 1e-60;
constexpr double least_float = 1e-36;
// Exponents are held under these, so that odds and raised bids stay finite.
constexpr double most_log_odds = 300;
constexpr double most_log_rise = 100;
// A loss of this many of the dearest clicks puts a bid out of the running, and is still finite in single precision.
constexpr float out_of_reach = 1e20F;

// ---- Limits on memory and work. Work is in the unit of work.hpp.

// Cells on the budget axis; prices in the lists of bids, at 16 bytes each; and doubles in a surface or a Jacobian.
constexpr std::size_t most_cells = 400'000;
constexpr std::size_t most_taps = 40'000'000;
constexpr std::size_t most_controls = 60'000'000;
// A pass may take a few seconds, or this many times the first. Where cells can put the largest jumps on nodes, more
// work nearly always reaches tol, so it may take longer.
constexpr double pass_work = 4e9;
constexpr double least_work_growth = 12;
constexpr double lattice_work_factor = 2.5;
// Each pass about halves the error, so this many cover any tol that memory allows.
constexpr int most_passes = 14;
// How many times the last pass's work the next is likely to take: usually, once cells are on the lattice, and with
// blurred jumps, for shorter steps alone. A pass is stopped at `overrun` times what was meant for it.
constexpr double pass_growth = 2;
constexpr double lattice_pass_growth = 1.3;
constexpr double blurred_pass_growth = 1.7;
constexpr double overrun = 3;
// A pass that only tightens budgets under a tenth is made if it can bring them within tol, and no one would notice its
// time. After a cheap pass those budgets are aimed at tol itself.
constexpr double spare_work = 1e7;
constexpr double cheap_pass = 1e6;
// The default tries for its promise for about two seconds where more work is likely to keep it: if no blurred jump
// reaches a promised budget, if cells can get down to the steps between prices, or if the bids still lose too much.
constexpr double work_well_spent = 2e9;
// Among blurred jumps it tries for about half a second. Where that would gain little it tries for a twentieth of a
// second: with a sample of keywords, or jumps that no tick confines. With few clicks, scattered jumps are too many and
// too tall to be placed at any price, so they get only what makes the bids right.
constexpr double work_for_promise = 5e8;
constexpr double work_for_values = 6e7;
constexpr double work_for_scattered_jumps = 7e6;
// The measured work of: preparing a keyword; a keyword at a probe; a gain found outside the kernels; and in a table, a
// row, a keyword, and one of its prices.
constexpr double setup_work = 200;
constexpr double probe_work = 12;
constexpr double scalar_work = 100;
constexpr double row_work = 24;
constexpr double menu_work = 40;
constexpr double price_work = 2;
// Likewise: listing a bid for a table, or for a pool; and a budget in a table's march.
constexpr double listing_work = 25;
constexpr double pooling_work = 50;
constexpr double budget_work = 40;
// Likewise in a search: a keyword at a node, before any has been timed, on equal cells and above them; a look-up of V;
// an interval that clicks land in; and a node.
constexpr double scanned_work = 10;
constexpr double swept_work = 40;
constexpr double look_up_work = 12;
constexpr double landing_work = 100;
constexpr double node_work = 80;
// Likewise for the two bids that are compared at one state, where V jumps.
constexpr double rough_bid_work = 5000;
// Likewise on a ladder: starting it, one of its prices, and keeping a chosen bid.
constexpr std::size_t ladder_work = 200;
constexpr std::size_t tap_work = 10;
constexpr std::size_t stretch_work = 20;
// A sweep counts this many look-ups of V for a price, for a step of Newton's method, and for trying an allowed bid.
constexpr std::size_t price_look_ups = 2;
constexpr std::size_t newton_look_ups = 10;
constexpr std::size_t settling_look_ups = 8;
// A run of a table's rows costs about as much to start as this many of its entries.
constexpr double run_entries = 4;
// A sum over keywords is cut into at most this many parts, which is enough to keep the threads of a large machine busy.
constexpr std::size_t most_sum_parts = 64;
// Progress is reported as if the first pass left this share of the work.
constexpr double left_after_a_pass = 0.7;

// ---- Before the first pass

// A tol outside these starts at them, so that the first passes are neither useless nor slow.
constexpr double coarsest_start = 1e-2;
constexpr double finest_start = 1e-6;
// With no budget, spend all but never exceeds its mean by this many standard deviations and this many bids.
constexpr double ample_deviations = 8;
constexpr double ample_bids = 12;
// A sample of this many keywords gives sizes to about a tenth.
constexpr std::size_t sketch_keywords = 64;
// Two prices of money this far apart give a keyword's spend to a few percent, clear of the error in its gains.
constexpr double price_nudge = 0.02;
// The first rough pass, which takes under a millisecond, and how many times finer the next one is.
constexpr double rough_tol = 3e-2;
constexpr double rough_keywords = 16;
constexpr double rough_step = 4;
constexpr double rough_search_precision = 0.33;

// ---- Bounds on V

// The frontier's corners are this factor apart in the price of money, which gives sizes to about a tenth. They reach
// the budget, or this share of the spend with no budget, beyond which the frontier is nearly level.
constexpr double frontier_step = 3;
constexpr double frontier_reach = 0.6;
// These limits are past the range of prices that a campaign may have, and only guard against an endless loop.
constexpr int most_frontier_steps = 150;
constexpr std::size_t most_frontier_corners = 250;
constexpr int most_bound_rounds = 400;
// While shadow prices that bracket the bound differ by over this factor, lines say little, so their logarithm is
// halved.
constexpr double wide_bracket = 8;

// ---- Jumps

// A jump is left out if it is under this share of the allowed error. Among many keywords it costs most to follow, so
// there it may use half of what small budgets are allowed.
constexpr double small_jump = 0.5;
constexpr double small_jump_everywhere = 0.1;
constexpr double small_jump_among_many = 5;
// Prices have no common unit if it is under 1 / `most_parts` of the first. Cells can reach a unit that goes up to
// `reachable_units` times into a lowest bid, and reach it quickly up to `coarse_lattice` times.
constexpr double most_parts = 1e5;
constexpr double reachable_units = 1000;
constexpr double coarse_lattice = 128;
// The default follows a lattice only where that is quick: for `followed_keywords` or fewer whose lowest bids hold up to
// `followed_units` of its units, or for `followed_bids` or fewer different lowest bids. With more keywords, those must
// be on a coarse lattice or be `large_bid` of the budget, which makes their jumps tall.
constexpr std::size_t followed_keywords = 8;
constexpr double followed_units = 400;
constexpr std::size_t followed_bids = 2;
constexpr double large_bid = 0.02;
// With a tick, a table's cells get down to the lattice sooner if a tick holds up to `tabled_steps` of its units. Beyond
// `most_followed_keywords` they are sampled, which is too rough for the errors by which a lattice is refined.
constexpr double tabled_steps = 32;
constexpr std::size_t most_followed_keywords = 64;
// Prices on a lattice land on V's jumps more often than a table's wider cells take them to. That was seen to cost up to
// `step_bias` of what one unit of the budget is worth. It is let pass under `small_step_bias` of the allowed error.
constexpr double step_bias = 0.3;
constexpr double small_step_bias = 0.4;
// Cells need not suit a lowest bid that is this many times under the highest, since its jump is small beside that
// one's.
constexpr double lowest_bid_range = 16;
// A table with more knots than this is a sampled curve, whose corners are too slight to put on nodes.
constexpr std::size_t few_knots = 16;
// Scattered jumps have blurred by this many times the highest of the lowest bids.
constexpr double jumps_last_for = 12;
// A budget of under `capped_prices` typical prices often caps the bid, and V then jumps at each tick. If a tenth of the
// budget is that small, equal cells first reach these multiples of that tenth, of a typical price and of a lowest bid
// that all keywords share. Beyond them, the jumps were usually under the allowed error.
constexpr double capped_prices = 3;
constexpr double capped_tenths = 1.6;
constexpr double capped_reach = 1.5;
constexpr double capped_lowest_bids = 7;
// Such a jump peaks at about this share of what its tick adds to a click. It is looked for at this many budgets, each
// this many times the last.
constexpr double capped_share = 0.4;
constexpr int capped_steps = 18;
constexpr double capped_step = 1.5;
// A lowest bid of up to this many ticks makes a jump that is not much taller than those at the other ticks.
constexpr double few_ticks = 16;
// V was seen to bend by an allowed error within a tick that is over this share of a typical price.
constexpr double coarse_tick = 0.025;
// A cell that rises this many times as much as its neighbours begins to hold a jump, and at twice that it wholly does.
constexpr double jump_rise = 1.5;
// Above the equal cells, a jump shows as a stretch that rises twice as steeply as one this many times as wide.
constexpr double jump_surroundings = 6;
// The Jacobian keeps a budget this share of a cell on its own side of a jump, which is clear of single precision's
// error.
constexpr double side_of_jump = 1e-4;
// A table's knots that are this close, as a share of the bid, make a step and not a slope.
constexpr double cliff_width = 1e-4;

// ---- The first budget grid. These only set where refinement starts: accuracy is measured, never assumed.

// The first cell is worth this many times the allowed error, and is at most this share of the budget.
constexpr double first_cell_worth = 40;
constexpr double first_cell_worth_everywhere = 4;
constexpr double widest_first_cell = 1.0 / 32;
// Where the steps of V at each tick are left out, finer cells than this many ticks would only follow a curve that is
// not there. Up to the second number, they may be `first_cell_price` of a typical price, which few days end within.
constexpr double first_cell_ticks = 8;
constexpr double most_first_cell_ticks = 64;
constexpr double first_cell_price = 0.3;
// A cell's width over its budget, at the full value. Neighbours may differ by only so much, or the cubics wobble.
constexpr double cell_growth = 0.23;
constexpr double cell_growth_everywhere = 0.3;
constexpr double most_cell_growth = 0.6;
constexpr double most_cell_shrink = 0.4;
// V has a shoulder where the budget stops binding. Cells there narrow as a power of the clicks within these limits, and
// from `cornered_clicks` the shoulder is a corner within one cell.
constexpr double shoulder_growth = 0.27313;
constexpr double shoulder_sharpening = 0.26;
constexpr double least_shoulder_clicks = 30;
constexpr double most_shoulder_clicks = 2e4;
constexpr double cornered_clicks = 5000;
// The error across the shoulder goes as the growth to about the inverse of this power.
constexpr double shoulder_power = 0.4;
// Corners in the curves slow the passes' convergence, so cells start this much narrower.
constexpr double cornered_widths = 0.3;
// Coarse ticks make corners too. They are measured on this many of the largest keywords, at this many prices of money,
// and passes were seen to find them unaided if they are under `low_corner` of the allowed error.
constexpr std::size_t cornering_keywords = 16;
constexpr int cornering_prices = 6;
constexpr double low_corner = 1;
// They lie close together, and two passes that are too coarse for them agree on a V that misses them all.
constexpr double tick_cornered_widths = 0.15;
// A slope at the edge of the equal cells takes nodes this share of the next cell apart, so that no one jump sets it.
// Slopes are taken in the logarithm of the budget plus this many first cells, which is nearly straight across those.
constexpr double stencil_gap = 0.85;
constexpr double straight_cells = 4;
// Equal cells in the lowest bid: usually; and at most, for the lattice's own unit to be used from the start.
constexpr double cells_in_lowest_bid = 8;
constexpr double exact_cells_in_bid = 32;
// With blurred jumps, cells are a tick wide unless cells times keywords would be over `blurred_cells`, some tens of
// milliseconds, or with scattered jumps `scattered_cells`, about two. Their number stays within these limits.
constexpr double blurred_cells = 40'000;
constexpr double scattered_cells = 2000;
constexpr double least_blurred_cells = 48;
constexpr double most_blurred_cells = 2048;
// Cells of several ticks may be this much wider or narrower than was wanted, to put a lowest bid on a node.
constexpr double most_ticks_stretch = 1.4;
constexpr double most_ticks_shrink = 1.6;
// A level cell that carries V up to the budget ends at least this factor above the last node, so that it has a width.
constexpr double least_last_cell = 1.01;
// Equal cells first reach past the tallest jumps: these multiples of the least and the highest lowest bid, and of the
// budget that is all bid on one click. A zone that would end within `reach_to_top` of the top goes on to it.
constexpr double reach_over_first = 3;
constexpr double reach_over_last = 1.5;
constexpr double reach_over_all_in = 8;
constexpr double reach_to_top = 1.5;
// Equal cells times keywords that keep a first pass to a few milliseconds, and the limits on those cells.
constexpr double zone_cells = 4096;
constexpr double least_zone_cells = 16;
constexpr double most_zone_cells = 512;
// Above a zone, cells start at this share of the lowest bid and widen by `easing` of the distance, so that ripples
// fade.
constexpr double first_width_above = 0.4;
constexpr double easing = 0.2;
// A middle zone's cubics follow a ripple with this many cells. Their stride, a multiple of the root of the fine cells
// in a ripple, balances the two zones' work.
constexpr double middle_cells_in_bid = 6;
constexpr double middle_stride = 1.5;

// ---- Refining the grid. A miss is an error over the error that is aimed for.

// Below a tenth of the budget the aim is this many allowed errors wider. The default promises nothing there, but large
// errors leak upward.
constexpr double low_aim = 7;
constexpr double default_low_aim = 30;
// The grid keeps this share of the allowed error, however much the stand-ins use.
constexpr double least_room = 0.3;
// Cells shrink by `first_shrink` after the first pass. Later they shrink by the root of their miss, up to
// `most_shrink`, or by `least_shrink` after a clear hit, which still lets two passes show their error.
constexpr double first_shrink = 1.5;
constexpr double most_shrink = 4;
constexpr double least_shrink = 1.4;
constexpr double clear_hit = 0.4;
// Errors of a middle zone's cubics go as the fourth power of their width, so they shrink less.
constexpr double middle_shrink_on_miss = 1.6;
constexpr double slight_shrink = 1.25;
// The top of a zone feels the cells above it, so only this share is compared, and widths are kept for this share.
constexpr double compared_zone = 0.8;
constexpr double kept_widths = 0.7;
// Equal cells stop shrinking under `settled_miss`. Over `lattice_miss` they go straight to the lattice, or over
// `far_lattice_miss` if it holds only the largest jumps.
constexpr double settled_miss = 0.6;
constexpr double lattice_miss = 1.5;
constexpr double far_lattice_miss = 10;
// Cells that shrink this many times over make earlier passes useless for comparison.
constexpr double restart_shrink = 7;
// A zone grows until its ripple's miss is `faded_ripple`, and is trimmed where it is under `quiet_ripple`.
constexpr double faded_ripple = 0.4;
constexpr double quiet_ripple = 0.15;
// Its reach moves in these steps, by at least and at most these factors a pass, since a ripple's decay is only a guess.
// All else makes a pass take `other_growth` times as long.
constexpr double reach_step = 1.2;
constexpr double least_reach_step = 1.1;
constexpr double most_reach_step = 4;
constexpr double most_middle_reach_step = 6;
constexpr double most_blurred_reach_step = 2;
constexpr double other_growth = 2.5;
// A ripple is looked for at two widths, in lowest bids, so that no period hides from both. The zone must hold this many
// gaps between the points that are compared.
constexpr double narrow_ripple = 0.34;
constexpr double wide_ripple = 0.86;
constexpr std::size_t ripple_gaps = 23;
// A zone with fewer cells than this has no room for one cubic and a point to compare it with.
constexpr std::size_t least_ripple_cells = 8;
// A ripple's size is the most from this share of the zone up. Jumps that were marched on both sides fade more evenly.
constexpr double ripple_from = 0.6;
constexpr double counted_ripple_from = 0.7;
// Time steps alone seldom miss by this much, so the budget grid is taken to be the cause.
constexpr double grid_miss = 40;
constexpr double grid_miss_with_jumps = 3;
constexpr double low_grid_miss = 2;
// A pass has stalled if it keeps this share of the last one's error, and still misses by this much. A solve
// that may end `approximate` counts any miss.
constexpr double least_gain = 0.8;
constexpr double far_miss = 30;

// ---- Estimates

// A pass is taken to be as far from the truth as from the pass before. By default, on curves with formulas, each pass
// takes away about two thirds of the error, so only this share of the difference counts.
constexpr double own_share = 0.6;
// The first stand-ins are fitted loosely, so even less of the difference is the later pass's error.
constexpr double own_share_stood_in = 0.45;
// Passes are compared at their nodes, and at these shares of a cell: just under a jump, and inside the first cell.
constexpr double under_a_jump = 0.9;
constexpr double inside_first_cell = 0.25;
// What a jump that is slightly out of place explains still counts as this share of the allowed error.
constexpr double forgiven_share = 0.5;
// The default's passes share some error that their difference cannot show, as from loose searches. Against known values
// it was under this share of the allowed error. Outside the band their difference is widened by this factor.
constexpr double shared_error = 0.1;
constexpr double outside_margin = 1.5;
// Above the equal cells, a table misses what the best tick gains from landing well on V's steps, which is about this.
constexpr double shared_table_error = 0.3;
// Regret is second order in the error, so a pass has at most this share of the regret of the one before. It is measured
// on this many keywords, over a day that spends slowly, evenly and fast, in steps that reach its last sixteenth.
constexpr double regret_share = 0.5;
constexpr std::size_t regret_keywords = 10;
constexpr int regret_days = 3;
constexpr int regret_steps = 5;
// Mistakes that both passes make, or that the states looked at miss, lost under this share of the value's error.
constexpr double unseen_regret = 0.1;
// Errors change little from step to step, so about this many times are compared, and by default a third as many.
// They are at most the second number of steps apart, since steps are short where V changes fast.
constexpr std::size_t compared_times = 32;
constexpr std::size_t most_steps_skipped = 3;
// Days from a tenth of the budget feel the equal cells from when their pace is this many times the zone's.
constexpr double late_days = 30;
// The upper bound is found to this share of tol, which is the most by which V is lowered too far to keep under it.
constexpr double bound_precision = 1e-3;

// ---- Time steps

// The error allowed in one of the first pass's steps, over the allowed error. Blurred jumps outweigh the steps.
constexpr double step_share = 0.32;
constexpr double step_share_everywhere = 0.18;
constexpr double step_share_blurred = 1.7;
constexpr double step_share_scattered = 3;
// Each pass divides that by this much, which makes 1.5 times the steps. With jumps, late passes are there for the grid.
// A tiny tol must be reached within the passes.
constexpr double step_tightening = 3.3;
constexpr double step_tightening_with_jumps = 2.2;
constexpr double step_tightening_for_tiny_tol = 8;
// Chance smooths errors less in a busy account, so from `busy_clicks` up to `busiest` times that, steps shorten as a
// power of the clicks.
constexpr double busy_clicks = 200;
constexpr double busy_clicks_everywhere = 1000;
constexpr double busiest = 30;
constexpr double busy_power = 0.3;

// A step's error is about this share of the second difference of dV/dT across it, times its length.
constexpr double step_error = 0.0124;
// V gains about this many tolerances in the first step. Later steps follow the usual cube-root rule, with these limits,
// and stretch by up to `step_stretch` of a step to end a slice.
constexpr double first_step = 300;
constexpr double step_safety = 0.9;
constexpr double most_step_cut = 0.1;
constexpr double most_step_growth = 4;
constexpr double shortest_step = 1e-7;
constexpr double step_stretch = 0.15;
// A step may miss its tolerance by this factor, since trying again costs more than it gains.
constexpr double accepted_step = 2;
// After this many refusals a step is taken as it is, since V has a corner in time there.
constexpr int most_refusals = 30;
// A stage is settled once a round moves it by under this many tolerances, since the next would move it by the square.
constexpr double settled_change = 60;
constexpr int most_rounds = 3;
// Where best bids switch, each round gains far less, and what is left over adds up to a V that is too high. The signs
// of it are a V over its upper bound, or passes on curves with corners that differ by `switching_miss` allowed errors.
constexpr double switching_miss = 10;
constexpr double settled_switching_change = 1;
constexpr int most_switching_rounds = 12;
// The tolerances by which reused bids may change V over the whole horizon, which is about one a step.
constexpr double growth_slack = 40;
constexpr double growth_slack_everywhere = 20;

// ---- Searching for one bid. A precision is about the square root of the bid's relative error.

// A policy's bids are within about 3e-5 of the peak, and their gains within 1e-8. Bounds on V are exact to rounding.
constexpr double bid_precision = 1e-2;
constexpr double response_precision = 1e-4;
// A query that ties with staying out is tried again with this share of its cheapest click's profit added, which
// outweighs the error in V.
constexpr double tie_nudge = 3e-3;
// V counts as concave while its slope rises by under this share of itself, plus this share of its mean slope for
// noise. So slight a rise cannot give the search a second peak.
constexpr double slight_convexity = 0.05;
constexpr double slope_noise = 1e-4;
// Two Gauss nodes stand for a price law whose prices lie within this many intervals, where V is nearly one cubic.
constexpr double gauss_cells = 2;
// A search with no better guess starts at this share of the break-even bid, which is near the best on usual curves.
constexpr double first_guess = 0.45;
// Newton's method takes one to four rounds. Only a curve that is all but a step takes many, and it can hop from end to
// end of its bracket, so from `bisect_from` every other round halves that.
constexpr int most_newton_rounds = 150;
constexpr int bisect_from = 6;
// It takes the marginal cost to grow as a power of the bid within these, and lowers the bid by at most e to the last,
// so that one bad slope cannot throw it far.
constexpr double least_cost_power = 0.25;
constexpr double most_cost_power = 1e6;
constexpr double most_log_fall = 8;
// The inverse of a BetaPosition curve's elasticity grows as a power of the bid within these. They only matter where
// rounding swamps a flat curve.
constexpr double least_beta_bend = -0.5;
constexpr double most_beta_bend = 1;
// A search also ends once its bracket is this share of its precision squared: with Newton's method, with golden
// section, and on a table's stretch. No bracket gets narrower than the last digits of its ends.
constexpr double newton_bracket = 0.4;
constexpr double golden_bracket = 0.1;
constexpr double table_bracket = 0.01;
constexpr double narrowest_bracket = last_digits;
// A step of Halley's method from this near leaves the bid within 0.2%, and the gain within 2e-5. Far from the best bid
// the curvature misleads, so it corrects Newton's step by at most this share. A steep curve can turn within a short
// step, which therefore counts as this share of the steepness times its length.
constexpr double halley_precision = 0.25;
constexpr double halley_correction = 0.3;
constexpr double halley_turn = 0.4;
// From this many ticks up, a peak is so nearly symmetric that the nearest tick is best, unless the peak is within its
// lean of midway. That lean is under `peak_lean` plus the steepness, in ticks squared over the bid.
constexpr double symmetric_ticks = 50;
constexpr double peak_lean = 4;
// False position on a table's stretch ends in a step or two. In case it stalls, every few rounds halve the bracket.
constexpr int most_table_rounds = 60;
constexpr int table_bisection_every = 4;
// A break-even bid stays within this share of the way to the next rival's price, which it must not win.
constexpr double most_even_share = 0.999;
// Rungs within this factor hold one peak, and are left to golden section. But a table's knots are rungs down to the
// second factor, since a peak often sits on one, and so is each of up to `ticks_tried` ticks.
constexpr double narrow_rungs = 1.03;
constexpr double narrow_knots = 1.002;
constexpr double ticks_tried = 8;
// A gap from a bid of 0 has no geometric middle, so it is cut at its top over this. So many cuts pass `least_bid`.
constexpr double cut_from_zero = 4;
constexpr int deepest_cut = 200;
// A second-price ladder looks for the end of its one peak after this many rungs, since looking costs about one.
constexpr std::size_t rungs_between_checks = 4;

// ---- Bids in a march

// The first pass's searches stop after a step of this share of the bid, which leaves an error well under the default
// tol. Each pass tightens it by this much.
constexpr double search_precision = 0.22;
constexpr double search_precision_everywhere = 0.15;
constexpr double search_tightening = 0.75;
// The precision follows tol only within these, beyond which it would be lost in rounding, or save no steps.
constexpr double finest_search = 1e-9;
constexpr double coarsest_search = 1e-3;
// A search starts from the last bid times (n + x) / (1 + n x), where money is worth x times as much as it was. This n
// makes that about x to the power -0.9.
constexpr double bid_response = 19;
// Taking the lower of two peaks loses about a hundredth of V, so V is taken to be concave while it is under this many
// allowed errors and this share of its top. With few keywords it is not, since one bid that moves
// between peaks would jolt the march.
constexpr double slight_value = 100;
constexpr double most_slight_value = 0.02;
constexpr std::size_t one_peak_from = 8;
constexpr std::size_t one_peak_from_everywhere = 100;
// Two Gauss nodes stand for a price law whose spread is under this many precisions, since their errors are then alike.
constexpr double narrow_law = 1.5;
// Bids are reused only where revenue is this many times what the lowest bids would bring.
constexpr double floor_margin = 0.3;
constexpr double floor_margin_everywhere = 10;
// Reused bids are corrected by a series in the drift of their cost. It is held within these limits, and so is its
// factor on J. A cost counts as at least `least_cost_share` of dV/dT, so that a tiny one's drift stays finite.
constexpr double least_curl = -0.5;
constexpr double most_curl = 1;
constexpr double least_row_scale = 0.2;
constexpr double most_row_scale = 2;
constexpr double least_cost_share = 1e-4;
// The series' error goes as the cube of the drift plus `least_drift`. Beyond `most_drift` it is of no use, so the
// penalty takes the place of that sum.
constexpr double least_drift = 0.02;
constexpr double most_drift = 0.35;
constexpr double drift_penalty = 100;
// That error is scaled by what searches have shown, within these limits, if it was over `telling_error` of the
// tolerance. One lucky search must not undo the caution, so this share of it is kept.
constexpr double least_caution = 0.2;
constexpr double most_caution = 1e4;
constexpr double telling_error = 0.2;
constexpr double caution_kept = 0.7;
// The gaps in a ladder of bids over the search's precision, among jumps and in a middle zone; and the most bids in one
// cell. A gap costs its square.
constexpr double ladder_gap = 0.06;
constexpr double middle_ladder_gap = 0.1;
constexpr double bids_in_middle_cell = 32;
// A bid that wins only free clicks is this share of a cell, which leaves a budget on its node.
constexpr double free_bid = 1e-6;
// Bids under the first cell are spaced as if they were this share of it, since finer ones earn next to nothing.
constexpr double first_cell_bid = 0.25;
// The gaps between listed bids, as a share of the bid, start from `first_spacing`, and each of the first few passes
// shrinks them. A gap loses its square, but among jumps its width, so there it is narrower.
constexpr double first_spacing = 0.02;
constexpr double spacing_shrink = 0.6;
constexpr int most_spacing_shrinks = 2;
constexpr double spacing_among_jumps = 0.5;
// What a price costs is nearly straight in the price, so a table's rows may be this many such gaps apart. They start at
// the first cell over `rows_under_first_cell`.
constexpr double row_spacing = 5.5;
constexpr double rows_under_first_cell = 4;
// The march leaves rounding to the policy if ticks cost under this share of the allowed error.
constexpr double fine_tick = 0.2;

// ---- Stand-ins

// Stand-ins number 10 to 20, so they pay from `stand_in_from` keywords. A given tol needs more of them, and uses them
// from `many_keywords`. From `always_stand_in_from`, searching every keyword would take many seconds.
constexpr std::size_t stand_in_from = 16;
constexpr std::size_t many_keywords = 400;
constexpr std::size_t always_stand_in_from = 10'000;
// Under `few_clicks` typical prices in the budget, so few stand-ins were seen to move V by several allowed errors. The
// default then takes a sample, whose second pass was seen to stay within one. Passes are dearer if bids are often
// capped.
constexpr double few_clicks = 400;
constexpr double first_sample = 96;
constexpr double first_capped_sample = 64;
// Doubling the scale of a sampled keyword counts as a misfit of this share of its part in V. This many other keywords
// may join the sample; without them, one that lacks the dearest keywords can miss by ten times as much.
constexpr double sample_pull = 0.001;
constexpr std::size_t sample_extras = 12;
// They are chosen from this many times the sample's keywords. With half as many, one account in thirty missed.
constexpr std::size_t candidates_per_sampled = 6;
// Curves with corners are sampled badly, so after a miss all are searched if they are under this many samples.
constexpr std::size_t whole_over_sample = 4;
// The first probes are as many as keep probes times keywords to `cheap_probing`, a millisecond or two, within these
// limits.
constexpr std::size_t cheap_probing = 60'000;
constexpr std::size_t least_first_probes = 28;
constexpr std::size_t most_first_probes = 120;
// A given tol under `thorough_under` must hold at every state, so it takes more. From `default_tol` down, they are some
// tens of milliseconds' worth.
constexpr double thorough_under = 1e-3;
constexpr std::size_t thorough_probing = 2'000'000;
constexpr std::size_t most_thorough_probes = 300;
// Probes added from a surface. From `costly_probes_from` keywords they would be much of the work, and with
// `many_clicks` typical prices in the budget the default does without them.
constexpr std::size_t later_probes = 48;
constexpr std::size_t later_probes_few_clicks = 64;
constexpr std::size_t least_probes_in_all = 108; // with fewer, stand-ins were seen to fit the probes and miss V
constexpr std::size_t costly_probes_from = 4000;
constexpr double many_clicks = 2500;
// By default they lie on days that stray by up to this many standard deviations. Their share of the horizon is an even
// spread from `least_probe_root` to 1, raised to a power that takes many of them into the day's last clicks.
constexpr double probe_deviations = 1.5;
constexpr double least_probe_root = 0.05;
constexpr double late_probing = 2.5;
constexpr double late_probing_capped = 1.3;
// A day with under `spent_probe` of a price left keeps from `least_probe_rest` of one to `probe_rest` more than that.
constexpr double spent_probe = 0.2;
constexpr double least_probe_rest = 0.05;
constexpr double probe_rest = 0.6;
// The aim for the misfit at the probes, over the allowed error. Between probes it is several times larger.
constexpr double first_misfit = 0.05;
constexpr double later_misfit = 0.015;
constexpr double later_misfit_everywhere = 0.02;
constexpr double between_probes = 4;
// Probes double, up to this many, while the misfit is `misfit_leeway` times its aim.
constexpr std::size_t most_probes = 400;
constexpr double misfit_leeway = 4;
// A fit can drop columns as well as add them, and is stopped after this many rounds for each that it may add.
constexpr std::size_t rounds_a_column = 8;
// Positive weights can match the probes only if there are several times as many keywords to choose from.
constexpr std::size_t candidates_per_probe = 3;
// Probes go this factor beyond the band. A share of them lies on each side of that, up to `probe_range` times further,
// where V is a few allowed errors. Their times reach down to a day's last click, but to no less than `shortest_probe`
// of the horizon, and at least to `last_clicks_share` of it.
constexpr double probe_margin = 1.4;
constexpr double probes_outside_band = 0.15;
constexpr double probes_outside_band_everywhere = 0.25;
constexpr double probe_range = 1500;
constexpr double shortest_probe = 0.02;
constexpr double last_clicks_share = 0.2;

// ---- The pool

// Fewer keywords than this would not be many more than the pool's own.
constexpr std::size_t pool_from = 32;
// Against solves on every keyword, a pool moved V by 0.02 to 0.08 of a click's value. It is used if that is within this
// share of the allowed error.
constexpr double pooled_clicks_lost = 0.1;
constexpr double most_pooling_error = 0.7;
// The gaps between its bids start from this many times the root of tol, since a gap loses its square.
constexpr double first_pool_spacing = 1.5;
// A return this many times the typical one is always bought, and one this many times under it is worth nothing.
constexpr double pooled_returns = 16'384;

// ---- The paper's Fig. 1

// An unstable march has diverged if V falls or leaves its bound by this share, or is this far from the truth.
constexpr double diverged_disorder = 0.02;
constexpr double diverged_miss = 0.05;
// Its searches are so precise that only Euler's steps and the cells make its error.
constexpr double figure_precision = 1e-3;
// The measured work of one keyword in a batch of its nodes, with a tick and without.
constexpr double scanned_block_work = 2e3;
constexpr double searched_block_work = 2e4;
// The solve that measures its error aims at this share of Euler's own 1 / steps, and takes this share of the work,
// within these limits. The march is reported as all but the end of the progress.
constexpr double check_share = 0.1;
constexpr double figure_progress = 0.95;
constexpr double least_check_work = 2e6;
constexpr double most_check_work = 4e8;

} // namespace bidopt::options

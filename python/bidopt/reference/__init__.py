"""Dayanik and Sezer (2022), doi:10.1007/s00186-022-00803-y, in plain Python.

This package is written to be read beside the paper and to check the compiled solver, with which it shares no
numerics. It is slow, so give it small campaigns and grids. Numbers in brackets are the paper's equations.

    Paper                       Here
    B, T                        budget, time_left; B_max and T_max are budget and horizon where a grid is built
    lambda_k, mu_k              keyword.rate, keyword.value
    f                           any function f(budget, time_left), such as a Surface or a policy's `value`
    Gamma_k, M_k (12)           click_gain, query_gain
    b*_k (14), M*_k (13)        best_bid
    D (15)                      apply_operator
    the sequences U_n (20)      lower_approximations, upper_approximations
    (21), (25)                  contraction_bound, truncation_bound
    b^(n) (27)                  NBidPolicy
    (29), n_epsilon             n_bid_bound, bids_needed
    Fig. 1                      finite_difference
"""

from bidopt.reference.approximations import NBidPolicy, lower_approximations, upper_approximations
from bidopt.reference.bounds import bids_needed, contraction_bound, n_bid_bound, truncation_bound
from bidopt.reference.figure1 import finite_difference
from bidopt.reference.operators import apply_operator, best_bid, click_gain, query_gain
from bidopt.reference.surface import Surface

__all__ = [
    "NBidPolicy",
    "Surface",
    "apply_operator",
    "best_bid",
    "bids_needed",
    "click_gain",
    "contraction_bound",
    "finite_difference",
    "lower_approximations",
    "n_bid_bound",
    "query_gain",
    "truncation_bound",
    "upper_approximations",
]

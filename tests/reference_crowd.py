"""The fee cap, the rival makers and the crowd's traders, by plain searches. It shares no code."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, softmax
from scipy.stats import entropy, norm

from tests.reference import to_weights


def capped_weights(market, trade, action, cap):
    """For a `Reference` about to take `trade`: the farthest weights that the allowance pays for."""
    p, q, old = market.prices(market.q, market.w), market.q + trade, market.w
    allowance, wanted = cap * (p * (1 - p)) @ np.abs(trade), to_weights(action, old)

    def along(log_odds):
        return expit(-log_odds) * old + expit(log_odds) * wanted

    def over(log_odds):
        new = along(log_odds)
        reweighting = market.cost(q, new) - market.cost(q, old)
        fee = market.cone_fee(old, new) if market.fee == "global" else max(-reweighting, 0)
        return reweighting + fee - allowance

    return along(80 if over(80) <= 1e-12 else -80 if over(-80) >= 0 else brentq(over, -80, 80))


def rival_cost(name, q, depth, cap=0.07):
    x = q[0] - q[1]
    if name == "constant-product":
        return q.mean() + np.sqrt(x**2 / 4 + depth**2)
    if name == "pm-amm":
        return q[1] + x * norm.cdf(x / depth) + depth * norm.pdf(x / depth)
    b = depth + (name == "ls-lmsr") * cap / (4 * np.log(2)) * q.sum()
    return b * np.logaddexp(*q / b)


def rival_prices(name, q, depth, cap=0.07):
    x = q[0] - q[1]
    if name in ("constant-product", "pm-amm"):
        yes = (
            norm.cdf(x / depth) if name == "pm-amm" else 0.5 + x / np.sqrt(x**2 + 4 * depth**2) / 2
        )
        return np.array([yes, 1 - yes])
    alpha = (name == "ls-lmsr") * cap / (4 * np.log(2))
    shares = softmax(q / (depth + alpha * q.sum()))
    return shares + alpha * entropy(shares)


def order(prices_at, q, belief, tolerance, cap):
    """What a trader with these log-odds buys at the inventory `q`."""
    quoted = (1 + prices_at(q) @ [1, -1]) / 2
    side = int(belief <= logit(quoted))
    unit, worth = np.eye(2)[side], -belief if side else belief

    def gain(size):
        price = prices_at(q + size * unit)[side]
        return expit(worth - size / tolerance) - price - cap * quoted * (1 - quoted)

    return unit * (brentq(gain, 0, 60 * tolerance, rtol=1e-10) if gain(0) > 0 else 0)

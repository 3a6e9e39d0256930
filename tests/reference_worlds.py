"""The makers that keep the price, the forecast signal and a crowd's order, as plain formulas."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, softmax


class KeepsPrice:
    def __init__(self, prices, depth, cap, tops_up):
        self.p, self.b, self.cap, self.tops_up = np.array(prices), depth, cap, tops_up
        self.slack = 0 * self.p

    def prices_after(self, trade):
        return softmax(np.log(self.p) + trade / self.b)

    def round(self, trade, wanted):
        p, b, after = self.p, self.b, self.prices_after(trade)
        cost = b * np.log(p @ np.exp(trade / b))
        fee = self.cap * min((p * (1 - p)) @ np.abs(trade), b * np.abs(after - p).sum() / 2)
        self.slack = self.slack + fee if self.tops_up else 0 * p + fee
        self.p, self.b = after, min(wanted, b + (self.slack / -np.log(after)).min())
        self.slack -= (self.b - b) * -np.log(after)
        return cost, fee


def forecast_signals(levels, opening, trades, seen, left):
    shadows, signals, n = [np.log(opening) for _ in levels], [], len(opening)
    for trade, before, after in zip(trades, np.log(seen), np.log(left), strict=True):
        signals.append(np.zeros(len(levels)))
        for k, level in enumerate(levels if np.ptp(trade) else ()):
            reach = max(2, np.ptp(after - before))
            miss = before + reach * trade / np.ptp(trade) - shadows[k]
            miss -= miss.mean()
            signals[-1][k] = min(n / (n - 1) * (miss @ miss) / 4, 16)
            shadows[k] = shadows[k] + miss * min(np.ptp(trade) / (reach * level), 1)
    return np.array(signals)


def order(prices_after, belief, tolerance, cap):
    """What a trader with these chances buys."""
    quoted = prices_after(0 * belief)
    side = np.argmax(logit(belief) - logit(quoted))
    unit, fee = np.eye(len(belief))[side], cap * quoted[side] * (1 - quoted[side])

    def gain(size):
        return expit(logit(belief[side]) - size / tolerance) - prices_after(size * unit)[side] - fee

    return unit * (brentq(gain, 0, 60 * tolerance, rtol=1e-10) if gain(0) > 0 else 0)


def liquidity_sensitive_cost(q, depth, opening, cap):
    most = (-np.log(opening)).max()
    b = depth + cap / (4 * most) * q.sum()
    return b * (np.log(opening @ np.exp(q / b)) + most)

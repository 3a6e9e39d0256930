"""The fee cap: a trader knows the most that a move of the weights can add to their payment.

That *surcharge* is the reweighting plus the fee. The weights go along the line toward the wanted
ones as far as the trade's allowance pays for, and the fee for that part is still paid in full.
"""

from liquidity_gym.checks import Floats
from liquidity_gym.compiling.elementary import exp, log
from liquidity_gym.compiling.kernels import formula, inlined, kernel
from liquidity_gym.compiling.rows import fill

# A move that costs nothing is let through, though rounding may price it a hair above zero.
_ROUNDING = 1 + 4e-15


@formula
def allowance_of(cap: float, prices: Floats, trade: Floats, allowance: Floats) -> None:
    """allowance = c Σ_i p_i (1 − p_i) |r_i|, at the prices before the trade."""
    fill(allowance, 0.0)
    for j in range(len(prices)):
        for i in range(len(allowance)):
            allowance[i] += max(prices[j, i] * (1 - prices[j, i]), 0.0) * abs(trade[j, i])
    for i in range(len(allowance)):
        allowance[i] *= cap


@kernel
def allow(cap: float, prices: Floats, trade: Floats, allowance: Floats) -> None:
    allowance_of(cap, prices, trade, allowance)


@inlined
def affordable_share(rise: float, fall: float, room: float) -> tuple[float, float]:
    """λ = E / (A − (1 + E) B), from 1 + A = exp(βR), 1 + B = exp(−βF) and 1 + E = exp(β allowance).

    Both exponentials are linear in λ, since one inventory attains the fee all along the line.
    1 − λ comes too, worked out apart: next to the weight floor, its last digits set the fee.
    """
    if rise <= fall * room * _ROUNDING:
        return 1.0, 0.0
    afforded, missing = room - 1, rise - fall * room
    return afforded / (afforded + missing), missing / (afforded + missing)


@kernel
def limit_move(
    beta: float, is_pathwise: bool, allowance: Floats, tilt: Floats, old: Floats,
    new: Floats, fee: Floats, work: Floats,
) -> None:  # fmt: skip
    """Shorten each move from `old` to `new`, and its `fee`, to what the allowance pays for.

    `work` is four rows of zeros.
    """
    before, after, shares, rests = work[0], work[1], work[2], work[3]
    for k in range(len(old)):
        for i in range(len(fee)):
            before[i] += old[k, i] * tilt[k, i]
            after[i] += new[k, i] * tilt[k, i]
    for i in range(len(fee)):
        rise = after[i] / before[i]
        fall = min(rise, 1.0) if is_pathwise else exp(-beta * fee[i])
        share, rest = affordable_share(rise, fall, exp(min(beta * allowance[i], 700.0)))
        shortened = max(-log(rest + share * fall) / beta, 0.0)
        shares[i], rests[i], fee[i] = share, rest, shortened if rest > 0 else fee[i]
    for k in range(len(old)):
        for i in range(len(fee)):
            new[k, i] = rests[i] * old[k, i] + shares[i] * new[k, i]

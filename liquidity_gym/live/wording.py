"""Advice in an operator's words."""

import math
from typing import Any

from liquidity_gym.report.display.table import Table, figure
from liquidity_gym.report.summaries.glossary import POLICIES, RIVALS


def money(amount: float) -> str:
    """To three figures, or to the unit if that is more."""
    places = max(0, 2 - math.floor(math.log10(abs(amount) or 1)))
    return f"{amount:,.{places}f}"


def advice_lines(advice: Any) -> list[str]:
    name, bet = advice.policy.partition(":")[0], money(advice.typical_bet)
    profit = (
        f"{'a profit' if advice.expected_profit >= 0 else 'a loss'} of "
        f"{money(abs(advice.expected_profit))}"
    )
    rival = next(maker for maker in advice.points_off if maker in RIVALS)
    lines = [
        f"Open at a depth of {money(advice.depth)}, and run {name}: {POLICIES[name][0]}.",
        f"You can lose at most {money(advice.loss_bound)}, whatever anyone trades. That is "
        "guaranteed.",
        f"Over {advice.settings['horizon']:,} traders, expect {profit}.",
        f"At the opening, a bet of {bet} moves the price from 50.0% to "
        f"{advice.price_after_bet:.1%}.",
        f"That bet pays at most {money(advice.most_fee)} in fees, and no trade more than "
        f"{advice.settings['fee_cap'] / 4:.2%} of what it could pay out.",
        f"Prices are {advice.points_off[name]:.1f} points of probability from the truth on "
        f"average, against {advice.points_off[rival]:.1f} for the best other maker, {rival}.",
    ]
    if advice.as_good_rival:
        lines.append(
            f"{rival} at a depth of {money(advice.rival_depth)} would do as well or better here, "
            "and is a simpler maker."
        )
    if advice.as_good_budget:
        lines.append(
            f"A smaller budget, {money(advice.as_good_budget)}, would give prices as good."
        )
    elif advice.loss_bound < 0.99 * advice.budget:
        lines.append(
            f"A smaller budget than your {money(advice.budget)} does as well: opening deeper "
            "would not help."
        )
    if advice.price_after_bet > 0.75:
        lines.append(
            "The budget is small for such bets: early prices will swing, and traders will stake "
            "less."
        )
    truth = (
        "your markets' prices"
        if any("recorded" in note for note in advice.notes)
        else "simulated too"
    )
    return [
        *lines,
        f"The crowd is simulated, and the truth is {truth}. Only the worst loss and the fees are "
        "promises.",
    ]


def makers_table(advice: Any) -> Table:
    rows = [
        [
            maker,
            "another maker" if maker in RIVALS else "ours",
            figure(error, 4),
            figure(advice.points_off[maker], 1),
        ]
        for maker, error in advice.price_error.items()
    ]
    note = "Ranked by price error, the divergence of the price from the truth; lower is better."
    return Table(
        "On the same crowds, and losing no more",
        ["Maker", "", "Price error", "Points off"],
        rows,
        note,
        (0, 1),
    )

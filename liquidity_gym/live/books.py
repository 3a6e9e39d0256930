"""Who holds what in a live market, and what each is owed at the close."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from liquidity_gym.checks import Floats, InputError, floats
from liquidity_gym.market.adaptive import Settlement


@dataclass(frozen=True)
class Books(Settlement):
    """A closed market's. `payout` is the sum of `payouts` and `unnamed`."""

    payouts: dict[str, float]  # what each named trader gets
    unnamed: float  # what the trades with no name get
    outcome: Any  # as `settle` was given it; None for a void market
    is_void: bool


class Ledger:
    """Each named trader's shares, and what they have paid less what they were paid."""

    def __init__(self, securities: int) -> None:
        self.securities = securities
        self.accounts: dict[str, tuple[Floats, Fraction]] = {}

    def _account(self, trader: str) -> tuple[Floats, Fraction]:
        if not isinstance(trader, str) or not trader:
            raise InputError(f"a trader's name must be text, got {trader!r:.60}; try str(their_id)")
        return self.accounts.get(trader) or (np.zeros(self.securities), Fraction(0))

    def position(self, trader: str) -> Floats:
        return self._account(trader)[0].copy()

    def after(self, trader: str, shares: Floats) -> Floats:
        """Their position after this trade. Rounding alone never keeps them from selling it all."""
        held = self._account(trader)[0]
        after = held + shares
        if min(after.tolist()) >= 0:
            return after
        if (short := after < -1e-12 * held).any():
            j = int(short.argmax())
            raise InputError(
                f"{trader!r:.60} holds {held[j]:g} of outcome {j}, and cannot sell {-shares[j]:g}; "
                "sell at most market.position(trader), or buy the other outcomes"
            )
        return np.maximum(after, 0.0)

    def enter(self, trader: str, position: Floats, payment: Fraction) -> None:
        self.accounts[trader] = position, self._account(trader)[1] + payment

    def settled(
        self, collected: Fraction, inventory: Floats, payoffs: Floats, outcome: Any
    ) -> Books:
        payout = Fraction(float(payoffs @ inventory))
        owed = {name: Fraction(float(payoffs @ held)) for name, (held, _) in self.accounts.items()}
        return _books(collected, payout, owed, outcome)

    def voided(self, collected: Fraction) -> Books:
        owed = {name: paid for name, (_, paid) in self.accounts.items()}
        return _books(collected, collected, owed, None)

    def describe(self) -> dict[str, Any]:
        return {name: [held.tolist(), str(paid)] for name, (held, paid) in self.accounts.items()}

    def restore(self, described: dict[str, Any]) -> None:
        for name, (held, paid) in described.items():
            self.enter(name, floats("a position", held, (self.securities,), 1e300), Fraction(paid))


def _books(collected: Fraction, payout: Fraction, owed: dict[str, Fraction], outcome: Any) -> Books:
    return Books(
        collected=float(collected),
        payout=float(payout),
        profit=float(collected - payout),
        payouts={name: float(amount) for name, amount in owed.items()},
        unnamed=float(payout - sum(owed.values())),
        outcome=outcome,
        is_void=outcome is None,
    )

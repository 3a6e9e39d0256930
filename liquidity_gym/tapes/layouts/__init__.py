"""The layouts that are recognised. The first that fits is used."""

from liquidity_gym.tapes.layouts import histories, polymarket
from liquidity_gym.tapes.layouts.kalshi import KALSHI
from liquidity_gym.tapes.layouts.manifold import MANIFOLD
from liquidity_gym.tapes.layouts.others import OMEN, PLAIN, REPLICATION

__all__ = ["LAYOUTS", "PLAIN"]
LAYOUTS = (MANIFOLD, KALSHI, *polymarket.LAYOUTS, OMEN, REPLICATION, PLAIN, *histories.LAYOUTS)

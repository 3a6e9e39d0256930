"""The layouts that are recognised, a file each."""

from liquidity_gym.tapes.venues.kalshi import KALSHI
from liquidity_gym.tapes.venues.manifold import MANIFOLD
from liquidity_gym.tapes.venues.plain import PLAIN
from liquidity_gym.tapes.venues.polymarket import POLYMARKET
from liquidity_gym.tapes.venues.replication import REPLICATION

# The first that fits is used, and PLAIN fits the most.
VENUES = (MANIFOLD, KALSHI, POLYMARKET, REPLICATION, PLAIN)

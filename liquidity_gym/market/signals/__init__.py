"""The signals. Each says how well every level would have done in a round; lower is better."""

from liquidity_gym.market.signals.forecast import Forecast
from liquidity_gym.market.signals.hybrid import Hybrid
from liquidity_gym.market.signals.signal import Signal

SIGNALS: dict[str, type[Signal]] = {signal.name: signal for signal in (Hybrid, Forecast)}

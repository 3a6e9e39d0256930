"""How much liquidity should a prediction market offer? Importing this registers the envs.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

from importlib import import_module
from typing import Any

import gymnasium

from liquidity_gym.names import ENV_IDS

__version__ = "0.1.0"

for _name, _id in ENV_IDS.items():
    gymnasium.register(
        _id,
        entry_point="liquidity_gym.envs.single:LiquidityEnv",
        vector_entry_point="liquidity_gym.envs.vector:LiquidityVectorEnv",
        kwargs={"scenario": _name},
    )

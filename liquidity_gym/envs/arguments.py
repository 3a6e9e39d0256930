"""An env's arguments as its attributes, so that setting one is honoured or refused."""

from typing import Any

from liquidity_gym.envs.presets import PRESETS
from liquidity_gym.envs.scenarios import MARKET_ARGUMENTS, Scenario


class HasArguments:
    """A new value holds from each market's next episode on."""

    scenario: Scenario


def _attribute(name: str) -> property:
    def change(env: HasArguments, value: Any) -> None:
        env.scenario = env.scenario.changed(**{name: value})

    return property(lambda env: env.scenario.argument(name), change)


_OF_FLOWS = [name for preset in PRESETS.values() for name in preset.arguments]
for _name in ("horizon", "flow", *MARKET_ARGUMENTS, *_OF_FLOWS):
    setattr(HasArguments, _name, _attribute(_name))

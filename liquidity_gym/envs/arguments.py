"""An env's arguments as its attributes, so that setting one is honoured or refused."""

from typing import Any

from liquidity_gym.envs.episodes import Episodes
from liquidity_gym.envs.presets import PRESETS
from liquidity_gym.envs.scenarios import MARKET_ARGUMENTS, Scenario


class HasArguments:
    """A new value holds from each market's next episode on."""

    scenario: Scenario
    _episodes: Episodes | None

    @property
    def world(self) -> Any:
        """The law that the episode drew, or None before the first. A vector env has a list."""
        if self._episodes is None:
            return None
        drawn = self.scenario.flow.worlds(self._episodes.memory)
        return drawn if hasattr(self, "num_envs") else drawn[0]

    @world.setter
    def world(self, name: str | None) -> None:
        self.scenario = self.scenario.changed(world=name)


def _attribute(name: str) -> property:
    def change(env: HasArguments, value: Any) -> None:
        env.scenario = env.scenario.changed(**{name: value})

    return property(lambda env: env.scenario.argument(name), change)


_OF_FLOWS = {name for preset in PRESETS.values() for name in preset.arguments} - {"world"}
for _name in ("horizon", "flow", *MARKET_ARGUMENTS, *_OF_FLOWS):
    setattr(HasArguments, _name, _attribute(_name))

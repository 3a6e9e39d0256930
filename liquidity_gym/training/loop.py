"""Learning, with a validation and a checkpoint at even intervals."""

from collections.abc import Callable
from contextvars import Context
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from liquidity_gym.agents.agent import Agent
from liquidity_gym.agents.folder import BEST_MODEL, CHECKPOINT, feature_wiring, save_network
from liquidity_gym.harness.playing.pace import advance
from liquidity_gym.harness.yardsticks.objectives import objective_of
from liquidity_gym.training.model import export, save_model
from liquidity_gym.training.recipe import Recipe
from liquidity_gym.training.splits import Splits

Curve = list[dict[str, float]]


class Validation(BaseCallback):
    """Scores the agent by its regret on the bare env, and keeps the best so far."""

    def __init__(
        self, recipe: Recipe, splits: Splits, out: Path, curve: Curve,
        on_progress: Callable[[int, Curve], Any],
    ) -> None:  # fmt: skip
        super().__init__()
        self.recipe, self.splits, self.out, self.curve = recipe, splits, out, curve
        self.on_progress = on_progress

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        step, last = self.model.num_timesteps, self.curve[-1]["step"] if self.curve else 0
        self._begun, interval = step, self.recipe.steps / self.recipe.validations
        if step // interval > last // interval:
            self._validate()
        self.on_progress(step, self.curve)

    def _on_rollout_end(self) -> None:
        advance(self.model.num_timesteps - self._begun)

    def _on_training_end(self) -> None:
        self._validate()
        self.on_progress(self.recipe.steps, self.curve)

    def _validate(self) -> None:
        network, scenario, step = (
            export(self.model),
            self.splits.validation,
            self.model.num_timesteps,
        )
        agent = Agent(
            network, scenario.market, feature_wiring(scenario.market, self.recipe.wrappers)
        )
        # In a context of its own, so that its rounds do not count as steps of training.
        judge, episodes = objective_of(scenario).mean, self.splits.validation_episodes
        regret = Context().run(judge, scenario, agent, episodes)
        is_best = all(regret < point["regret"] for point in self.curve)
        self.curve.append({"step": step, "regret": regret})
        if is_best:
            save_network(self.out, network, step=step, validation_regret=regret)
            save_model(self.model, self.out / BEST_MODEL, self.curve)
        save_model(self.model, self.out / CHECKPOINT, self.curve)
        self.logger.record("validation/regret", regret)
        self.logger.dump(step)

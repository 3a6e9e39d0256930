"""Learning, with a validation and a checkpoint at even intervals."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from liquidity_gym.agents.agent import Agent
from liquidity_gym.agents.folder import BEST_MODEL, CHECKPOINT, save_network
from liquidity_gym.harness.measures import mean_regret
from liquidity_gym.training.grounds import Grounds
from liquidity_gym.training.model import export, save_model
from liquidity_gym.training.recipe import Recipe

Curve = list[dict[str, float]]


class Validation(BaseCallback):
    """Scores the agent by its regret on the bare env, and keeps the best so far."""

    def __init__(
        self, recipe: Recipe, grounds: Grounds, out: Path, curve: Curve,
        on_progress: Callable[[int, Curve], Any],
    ) -> None:  # fmt: skip
        super().__init__()
        self.recipe, self.grounds, self.out, self.curve = recipe, grounds, out, curve
        self.on_progress = on_progress

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        step, last = self.model.num_timesteps, self.curve[-1]["step"] if self.curve else 0
        interval = self.recipe.steps / self.recipe.validations
        if step // interval > last // interval:
            self._validate()
        self.on_progress(step, self.curve)

    def _on_training_end(self) -> None:
        self._validate()
        self.on_progress(self.recipe.steps, self.curve)

    def _validate(self) -> None:
        network, scenario, step = (
            export(self.model),
            self.grounds.validation,
            self.model.num_timesteps,
        )
        agent = Agent(network, scenario.market, self.recipe.action, self.recipe.blends)
        regret = mean_regret(scenario, agent, self.grounds.draw)
        is_best = all(regret < point["regret"] for point in self.curve)
        self.curve.append({"step": step, "regret": regret})
        if is_best:
            save_network(self.out, network, step=step, validation_regret=regret)
            save_model(self.model, self.out / BEST_MODEL, self.curve)
        save_model(self.model, self.out / CHECKPOINT, self.curve)
        self.logger.record("validation/regret", regret)
        self.logger.dump(step)

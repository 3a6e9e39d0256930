"""The environment for many markets at once."""

from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from liquidity_gym.checks import Array, Bools, Floats, InputError, Ints, check_room, choice, whole
from liquidity_gym.envs import layout, render
from liquidity_gym.envs.arguments import HasArguments
from liquidity_gym.envs.episodes import Episodes, as_actions, read_options, seed_array
from liquidity_gym.envs.scenarios import Scenario, as_scenario
from liquidity_gym.flows.flow import ROUND
from liquidity_gym.market.book import RECEIPT, REWARD, SIGNALS


class LiquidityVectorEnv(HasArguments, VectorEnv[Array, Array, Array]):
    """`LiquidityEnv` for a batch, with the results of `SyncVectorEnv` at a fraction of its cost.

    Row i of a batch seeded s plays the episodes of a single env seeded s + i. `autoreset_mode` is
    one of Gymnasium's three; when disabled, reset rows with `options={"reset_mask": mask}`.
    `max_episode_steps` truncates episodes as `TimeLimit` does.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: str | Scenario = "regimes",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs = whole("num_envs", num_envs)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.render_mode = render_mode and choice("render_mode", render_mode, render.MODES)
        self.metadata = {"render_modes": render.MODES, "render_fps": 10}
        self.metadata["autoreset_mode"] = self.autoreset_mode
        self.scenario = as_scenario(scenario, **arguments)
        market = self.scenario.market
        state_rows = market.state_rows
        check_room(f"{num_envs:,} envs", self.num_envs * state_rows, "use fewer envs")
        self.layout = layout.layout_of(market)
        self.single_observation_space = layout.observation_space(market)
        self.single_action_space = layout.action_space(market)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._action_shape = (self.num_envs, len(market.levels))
        added = SIGNALS + len(market.levels)
        self._info_rows: dict[str, Any] = {key: row for row, key in enumerate(RECEIPT[:REWARD])}
        self._info_rows["signals"] = slice(SIGNALS, added)
        self._info_rows |= {key: added + n for n, key in enumerate(self.scenario.flow.info_keys)}
        self._mask_keys = [f"_{key}" for key in self._info_rows]
        self._seeds = np.random.default_rng().integers(2**63, size=self.num_envs)
        self._numbers = np.zeros(self.num_envs, dtype=np.int64)
        self._episodes: Episodes | None = None
        self._waiting: Bools | None = None  # rows that have closed and are not yet reset
        self._histories = [render.History(self.scenario) for _ in range(num_envs) if render_mode]

    @property
    def max_episode_steps(self) -> int | None:
        return self.scenario.max_episode_steps

    @max_episode_steps.setter
    def max_episode_steps(self, limit: int | None) -> None:
        limit = None if limit is None else whole("max_episode_steps", limit)
        self.scenario = replace(self.scenario, max_episode_steps=limit)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """As `SyncVectorEnv` gives it: once for each env."""
        value = getattr(self, name)
        return tuple(value) if name == "world" and value else (value,) * self.num_envs

    def set_attr(self, name: str, values: Any) -> None:
        """Change an argument, such as `horizon`, for all envs from their next episodes on."""
        if not isinstance(getattr(type(self), name, None), property):
            raise InputError(f"{name!r} is no argument of this env; try horizon")
        setattr(self, name, values)

    def reset(
        self, *, seed: int | list[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        options = dict(options or {})
        mask = self._checked_mask(options.pop("reset_mask", None))
        scenario, chosen = read_options(self.scenario, options, self.num_envs)
        self._reseed(seed, mask)
        self.scenario = scenario
        rows = np.flatnonzero(mask)
        if mask.all():
            self._episodes = self._start(rows, chosen)
            observation = self._episodes.first_observation
        else:
            observation = self._running().observe()
            self._restart(rows, observation, None if chosen is None else chosen[rows])
        if self._waiting is not None:
            waiting = self._waiting & ~mask
            self._waiting = waiting if waiting.any() else None
        return observation, self._info(np.zeros(self._running().receipt_shape), mask)

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        episodes, waiting = self._running(), self._waiting
        actions = as_actions(actions, self._action_shape)
        if waiting is not None:
            if self.autoreset_mode is AutoresetMode.DISABLED:
                raise gym.error.ResetNeeded(
                    "some markets have closed; call reset(options={'reset_mask': terminated})"
                )
            actions[waiting] = 0.0
        receipt = episodes.settle(actions)
        observation = episodes.arrive(receipt)
        if self._histories:
            truths = episodes.truths()
            for row, history in enumerate(self._histories):
                history.add(observation[row], receipt[REWARD, row], truths[row])

        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        if episodes.closed is not None:
            terminated |= episodes.closed
        if limit := self.scenario.max_episode_steps:
            truncated |= episodes.clock[ROUND] > limit
        if waiting is not None:
            receipt[:, waiting], terminated[waiting], truncated[waiting] = 0.0, False, False
            self._restart(np.flatnonzero(waiting), observation)
        final, self._waiting = {}, None
        if (episodes.closed is not None or limit) and (ended := terminated | truncated).any():
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                final = self._final(observation, receipt, ended)
                receipt[:REWARD, ended] = receipt[SIGNALS:, ended] = 0.0
                self._restart(np.flatnonzero(ended), observation)
            else:
                self._waiting = ended
        return (
            observation,
            receipt[REWARD],
            terminated,
            truncated,
            self._info(receipt, True) | final,
        )

    def observe(self) -> Array:
        """The observations that the last `reset` or `step` returned, before any wrapper's work."""
        return self._running().observe()

    def render(self) -> tuple[Any, ...]:
        if not self.render_mode:
            return (None,) * self.num_envs
        return tuple(history.render(self.render_mode) for history in self._histories)

    def _info(self, receipt: Floats, present: Bools | bool) -> dict[str, Any]:
        """Gymnasium's vector info: each key with a mask `_key` of the rows that have it."""
        masks = np.empty((len(self._mask_keys), self.num_envs), bool)
        masks[:] = present
        info = {key: receipt[rows].T for key, rows in self._info_rows.items()}
        info.update(zip(self._mask_keys, masks, strict=True))
        return info

    def _final(self, observation: Array, receipt: Floats, ended: Bools) -> dict[str, Any]:
        last = np.full(self.num_envs, None, dtype=object)
        for row in np.flatnonzero(ended):
            last[row] = observation[row].copy()
        return {
            "final_obs": last,
            "_final_obs": ended.copy(),
            "final_info": self._info(np.where(ended, receipt, 0.0), ended),
            "_final_info": ended.copy(),
        }

    def _running(self) -> Episodes:
        if self._episodes is None:
            raise gym.error.ResetNeeded("the markets are not open; call reset() for all of them")
        return self._episodes

    def _start(self, rows: Ints, chosen: Ints | None) -> Episodes:
        fresh = Episodes(self.scenario, self._seeds[rows], self._numbers[rows], chosen)
        self._numbers[rows] += 1
        if self._histories:
            for row, observation in zip(rows, fresh.first_observation, strict=True):
                self._histories[row].restart(observation)
        return fresh

    def _restart(self, rows: Ints, observation: Array, chosen: Ints | None = None) -> None:
        fresh = self._start(rows, chosen)
        self._running().replace(rows, fresh)
        observation[rows] = fresh.first_observation

    def _checked_mask(self, mask: Any) -> Bools:
        mask = np.ones(self.num_envs, bool) if mask is None else np.asarray(mask)
        if mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, at least one true")
        return np.array(mask)

    def _reseed(self, seed: Any, mask: Bools) -> None:
        if seed is None:
            return
        if np.ndim(seed) == 0:
            first = whole("seed", seed, 0)
            super().reset(seed=first)
            seed = range(first, first + self.num_envs)
        if len(seed) != self.num_envs:
            raise InputError(f"give one seed, or one for each of {self.num_envs} envs")
        rows = [row for row in np.flatnonzero(mask).tolist() if seed[row] is not None]
        self._seeds[rows] = seed_array([whole("seed", seed[row], 0) for row in rows])
        self._numbers[rows] = 0


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    spellings = {name: way for way in AutoresetMode for name in (way.value, way.name.lower())}
    return spellings[choice("autoreset_mode", mode, spellings)]

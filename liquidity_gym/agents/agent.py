"""A trained network as a policy, in NumPy."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from liquidity_gym.baselines.learner import observation_rows, starting
from liquidity_gym.checks import Array, Floats, InputError
from liquidity_gym.envs.actions import DiscreteForm, SymmetricForm
from liquidity_gym.envs.features import Features, Memory, forget
from liquidity_gym.market.settings import MarketSettings

ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0.0),
    "none": lambda values: values,
}


@dataclass(frozen=True, eq=False)
class Network:
    """Dense layers (weight, bias), with `hidden` between them and `output` after the last."""

    layers: list[tuple[Array, Array]]
    hidden: str
    output: str

    def __call__(self, features: Array) -> Floats:
        # In float64, so that the batch's size cannot tip a close choice.
        values = features.astype(np.float64)
        for weight, bias in self.layers[:-1]:
            values = ACTIVATIONS[self.hidden](values @ weight.T + bias)
        weight, bias = self.layers[-1]
        return ACTIVATIONS[self.output](values @ weight.T + bias)


class FeaturePolicy:
    """Turns `act`, which maps features to a wrapper's actions, into a policy for the bare env."""

    def __init__(
        self,
        act: Callable[[Array], Any],
        market: MarketSettings,
        form: DiscreteForm | SymmetricForm,
    ) -> None:
        self.act, self.features, self.form = act, Features(market), form

    def predict(
        self,
        observation: Array,
        state: Memory | None = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Memory]:
        """The env's own action, and the running means to pass to the next call."""
        rows = observation_rows(observation, self.features.layout["time_left"].stop)
        first = starting(rows, episode_start)
        if state is None and not first.all():
            warnings.warn("pass predict the state that it returned last round", stacklevel=2)
        if state is None or first.all():
            state = self.features.start(len(rows))
        features, state = self.features(rows, forget(state, first) if first.any() else state)
        action = self.form(self.act(features)).astype(np.float32)
        return (action if np.ndim(observation) == 2 else action[0]), state


class Agent(FeaturePolicy):
    """A saved network. It always takes its most likely action."""

    seen_markets: frozenset[str] = frozenset()  # ids that it trained or was validated on

    def __init__(
        self, network: Network, market: MarketSettings, action: str, blends: Any = ()
    ) -> None:
        self.network = network
        super().__init__(self._decide, market, action_form(action, len(market.levels), blends))

    def _decide(self, features: Array) -> Array:
        scores = self.network(features)
        return scores.argmax(axis=1) if isinstance(self.form, DiscreteForm) else scores


def action_form(action: str, levels: int, blends: Any = ()) -> DiscreteForm | SymmetricForm:
    if action == "discrete":
        return DiscreteForm(levels, blends)
    if action != "symmetric" or len(blends):
        raise InputError(
            f"action must be 'discrete', or 'symmetric' without blends, got {action!r}"
        )
    return SymmetricForm(levels)

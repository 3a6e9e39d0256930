"""Playing a policy through episodes, in batches of bounded size."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from liquidity_gym.baselines.learner import Policy
from liquidity_gym.checks import Array, Floats, InputError, Ints
from liquidity_gym.envs.episodes import Episodes, as_actions
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.flows.flow import LENGTH
from liquidity_gym.flows.replay import Replay
from liquidity_gym.harness.seeds import Draw
from liquidity_gym.market.book import RECEIPT, REWARD, SIGNALS
from liquidity_gym.market.episode import Episode
from liquidity_gym.market.markets import Markets

BATCH_SIZE = 512
_MOST_RECORDED = 2**24  # numbers in one batch's record: 128 MB


def start(scenario: Scenario, draw: Draw) -> Episodes:
    numbers = np.zeros(len(draw), dtype=np.int64)
    return Episodes(scenario, Markets.open(scenario.market), draw.seeds, numbers, draw.markets)


def ask(policy: Policy, observation: Array, state: Any, first: Array) -> tuple[Any, Any]:
    answer: Any = policy.predict(observation, state=state, episode_start=first, deterministic=True)
    if not isinstance(answer, tuple) or len(answer) != 2:
        raise InputError(f"predict must return (action, state), got {answer!r:.60}")
    return answer


def _rounds(episodes: Episodes, policy: Policy) -> Iterator[tuple[Floats, Floats]]:
    """Each round's book as it was observed, and its receipt, before the next trade arrives."""
    observation, state = episodes.first_observation, None
    count, size = observation.shape
    shape = episodes.markets.book.weights.T.shape
    for t in range(episodes.clock[LENGTH].max()):
        observed = episodes.markets.state[: size - 1].copy()
        try:
            answer, state = ask(policy, observation, state, np.full(count, t == 0))
            actions = as_actions(answer, shape)
            if episodes.closed is not None:
                actions[episodes.closed] = 0.0
            receipt = episodes.markets.reweight(actions)
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise InputError(f"failed in round {t + 1}: {cause}") from error
        yield observed, receipt
        observation = episodes.arrive(receipt)


def total_costs(scenario: Scenario, policy: Policy, draw: Draw) -> Floats:
    """Each episode's summed realized signal, in one batch and with nothing recorded."""
    episodes, costs = start(scenario, draw), np.zeros(len(draw))
    for t, (_, receipt) in enumerate(_rounds(episodes, policy)):
        costs -= receipt[REWARD] * (t < episodes.clock[LENGTH])
    return costs


def _record_sizes(scenario: Scenario, draw: Draw) -> Ints:
    """About how many numbers each episode's record holds."""
    width = layout_of(scenario.market)["time_left"].stop + len(scenario.market.levels) + SIGNALS
    if isinstance(scenario.flow, Replay):
        return width * start(scenario, draw).clock[LENGTH]
    return np.full(len(draw), width * scenario.horizon)


def batches(scenario: Scenario, draw: Draw, batch_size: int = BATCH_SIZE) -> Iterator[Ints]:
    """Rows of `draw` to play together: longest first, so that one long market holds up few."""
    sizes = _record_sizes(scenario, draw)
    order = np.argsort(-sizes, kind="stable")
    while len(order):
        count = max(1, min(batch_size, _MOST_RECORDED // int(sizes[order[0]])))
        yield order[:count]
        order = order[count:]


def record(scenario: Scenario, policy: Policy, draw: Draw) -> Iterator[Episode]:
    """Play one batch, and yield the record of each episode."""
    episodes, parts = start(scenario, draw), layout_of(scenario.market)
    observed = parts.pop("time_left").start
    parts["next_weights"] = slice(observed, observed + len(scenario.market.levels))
    booked, lengths = parts["next_weights"].stop, episodes.clock[LENGTH]
    private = list(scenario.flow.private(episodes.memory))
    rows = np.empty((len(draw), lengths.max(), booked + SIGNALS + len(private)))
    for t, (seen, receipt) in enumerate(_rounds(episodes, policy)):
        hidden = scenario.flow.private(episodes.memory).values()
        rows[:, t] = np.vstack([seen, episodes.markets.book.weights, receipt[:SIGNALS], *hidden]).T
    outcomes = scenario.flow.outcome(episodes.clock, episodes.memory)
    for i, length in enumerate(lengths):
        own = rows[i, :length]
        series = dict(zip((*RECEIPT, *private), own[:, booked:].T.copy(), strict=True))
        yield Episode(
            scenario.market,
            **{name: own[:, part].copy() for name, part in parts.items()},
            outcome=None if outcomes is None or outcomes[i] < 0 else int(outcomes[i]),
            private={name: series.pop(name) for name in private},
            **series,
        )


def play_all(
    scenario: Scenario, policy: Policy, draw: Draw, batch_size: int = BATCH_SIZE
) -> Iterator[tuple[int, Episode]]:
    """Each episode's row in `draw` and its record, in no set order."""
    for rows in batches(scenario, draw, batch_size):
        yield from zip(rows.tolist(), record(scenario, policy, draw[rows]), strict=True)


def play_in_order(scenario: Scenario, policy: Policy, draw: Draw) -> Iterator[Episode]:
    """Each episode's record, with no more held back at a time than a batch may record."""
    sizes, first = _record_sizes(scenario, draw), 0
    while first < len(draw):
        fitting = np.cumsum(sizes[first : first + BATCH_SIZE]) <= _MOST_RECORDED
        count = max(1, int(fitting.sum()))
        played = dict(play_all(scenario, policy, draw[first : first + count]))
        yield from (played.pop(row) for row in range(count))
        first += count

"""Tuning a policy that a user names."""

from dataclasses import replace
from typing import Any

from liquidity_gym.baselines import BASELINES
from liquidity_gym.checks import choice
from liquidity_gym.envs.scenarios import as_scenario
from liquidity_gym.harness.policies import rivals
from liquidity_gym.harness.policies.specs import stated_settings
from liquidity_gym.harness.policies.stand_ins import money_unit, stand_in
from liquidity_gym.harness.policies.tuning import EPISODES, Tuned, built_in, tune


def tune_baseline(
    name: str, scenario: Any = "regimes", *, episodes: int = EPISODES, **arguments: Any
) -> Tuned:
    """Search a policy's settings on the tuning seeds, or on a tape's own markets.

    Settings after a colon, as in `fixed-share:share=1e-6`, stay as they are.
    """
    built = as_scenario(scenario, **arguments)
    ground = stand_in(built) if "synthetic" in built.flow_settings else built
    name, _, detail = name.partition(":")
    policy = built_in(choice("baseline", name, [*BASELINES, *rivals.RIVALS]), built)
    fixed, unit = stated_settings(name, detail, built), money_unit(built)
    axes = {key: axis.scaled(unit) for key, axis in policy.axes.items() if key not in fixed}
    if name in rivals.RIVALS and axes:
        axes = {"depth": axes["depth"].up_to(rivals.deepest(name, built))}
    return tune(replace(policy, axes=axes, fixed=fixed), ground, episodes)

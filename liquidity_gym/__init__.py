"""How much liquidity should a prediction market offer? Importing this registers the envs.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from liquidity_gym.names import ENV_IDS

if TYPE_CHECKING:
    from liquidity_gym.baselines.learner import Policy
    from liquidity_gym.checks import InputError
    from liquidity_gym.envs.wrappers import (
        DiscreteAction,
        FeatureObservation,
        RelativeReward,
        SymmetricAction,
        VectorDiscreteAction,
        VectorFeatureObservation,
        VectorRelativeReward,
        VectorSymmetricAction,
    )
    from liquidity_gym.flows.own import Flow, MarketView
    from liquidity_gym.harness.audits import audit, play
    from liquidity_gym.harness.comparator import switching_comparator
    from liquidity_gym.harness.compare import Execution, evaluate
    from liquidity_gym.harness.experiment import paper_experiment
    from liquidity_gym.harness.plan import hindsight_plan
    from liquidity_gym.harness.policies import make_policy, wrapped_policy
    from liquidity_gym.harness.results import Results, load_results
    from liquidity_gym.harness.suites import benchmark
    from liquidity_gym.harness.tuning import tune_baseline
    from liquidity_gym.market.adaptive import AdaptiveMarket
    from liquidity_gym.market.episode import Episode
    from liquidity_gym.market.families import CostFamily
    from liquidity_gym.report.page import write_report
    from liquidity_gym.report.paper import draw_paper
    from liquidity_gym.tapes.download import download
    from liquidity_gym.tapes.read import read_tape
    from liquidity_gym.tapes.tape import Tape, TapeMarket
    from liquidity_gym.training.adapter import SB3VecEnv
    from liquidity_gym.training.run import train
    from liquidity_gym.training.search import tune_recipe
    from liquidity_gym.training.sweeps import sweep

__version__ = "0.1.0"
__all__ = [
    "AdaptiveMarket",
    "CostFamily",
    "DiscreteAction",
    "Episode",
    "Execution",
    "FeatureObservation",
    "Flow",
    "InputError",
    "MarketView",
    "Policy",
    "RelativeReward",
    "Results",
    "SB3VecEnv",
    "SymmetricAction",
    "Tape",
    "TapeMarket",
    "VectorDiscreteAction",
    "VectorFeatureObservation",
    "VectorRelativeReward",
    "VectorSymmetricAction",
    "audit",
    "benchmark",
    "download",
    "draw_paper",
    "evaluate",
    "hindsight_plan",
    "load_results",
    "make_policy",
    "paper_experiment",
    "play",
    "read_tape",
    "sweep",
    "switching_comparator",
    "train",
    "tune_baseline",
    "tune_recipe",
    "wrapped_policy",
    "write_report",
]
_HOMES = {
    "checks": "InputError",
    "market.adaptive": "AdaptiveMarket",
    "market.episode": "Episode",
    "market.families": "CostFamily",
    "tapes.tape": "Tape TapeMarket",
    "tapes.read": "read_tape",
    "tapes.download": "download",
    "flows.own": "Flow MarketView",
    "envs.wrappers": "DiscreteAction FeatureObservation RelativeReward SymmetricAction "
    "VectorDiscreteAction VectorFeatureObservation VectorRelativeReward VectorSymmetricAction",
    "baselines.learner": "Policy",
    "harness.audits": "audit play",
    "harness.comparator": "switching_comparator",
    "harness.compare": "Execution evaluate",
    "harness.experiment": "paper_experiment",
    "harness.plan": "hindsight_plan",
    "harness.policies": "make_policy wrapped_policy",
    "harness.results": "Results load_results",
    "harness.suites": "benchmark",
    "harness.tuning": "tune_baseline",
    "report.page": "write_report",
    "report.paper": "draw_paper",
    "training.run": "train",
    "training.search": "tune_recipe",
    "training.sweeps": "sweep",
    "training.adapter": "SB3VecEnv",
}

for _name, _id in ENV_IDS.items():
    gymnasium.register(
        _id,
        entry_point="liquidity_gym.envs.single:LiquidityEnv",
        vector_entry_point="liquidity_gym.envs.vector:LiquidityVectorEnv",
        kwargs={"scenario": _name},
    )


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"liquidity_gym.{module}"), name)
    raise AttributeError(f"module 'liquidity_gym' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""What a policy is asked to do: its objective, rivals, features and usual policies."""

from liquidity_gym.tasks.prices import PRICES
from liquidity_gym.tasks.regret import COST, REGRET
from liquidity_gym.tasks.task import Task
from liquidity_gym.tasks.worlds import ALL_WORLDS

__all__ = ["ALL_WORLDS", "COST", "PRICES", "REGRET", "TASKS", "Task"]
TASKS: dict[str, Task] = {task.objective: task for task in (REGRET, COST, PRICES, ALL_WORLDS)}

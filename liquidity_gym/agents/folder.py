"""The files of a saved agent. Reading them runs no code from the folder.

`agent.json` says how the agent was made and how it acts, and is written once. The weights and all
that changes with them are in `weights.safetensors`, so that a better agent arrives in one rename.
"""

import hashlib
import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from liquidity_gym.agents.agent import Agent, Network
from liquidity_gym.checks import Array, InputError
from liquidity_gym.market.settings import MarketSettings
from liquidity_gym.storage import read_versioned, write_bytes, write_json

FORMAT, FORMAT_VERSION = "liquidity-gym agent", 1
DESCRIPTION, WEIGHTS = "agent.json", "weights.safetensors"
# What training leaves beside those two. Acting needs none of it.
CHECKPOINT, BEST_MODEL = "checkpoint.zip", "model.zip"
CARD, CURVE_TABLE, CURVE_PICTURE, TENSORBOARD = "README.md", "curve.csv", "curve.png", "tensorboard"
log = logging.getLogger(__name__)


def save_description(folder: Path, description: dict[str, Any]) -> None:
    header = {"format": FORMAT, "format_version": FORMAT_VERSION}
    write_json(folder / DESCRIPTION, header | description)


def read_description(folder: Path) -> dict[str, Any]:
    if not (folder / DESCRIPTION).is_file():
        raise InputError(f"{folder} has no {DESCRIPTION}; give the folder that `train --out` wrote")
    return read_versioned(folder / DESCRIPTION, FORMAT, FORMAT_VERSION)


def save_network(folder: Path, network: Network, **facts: float) -> None:
    from safetensors.numpy import save

    tensors = {}
    for index, (weight, bias) in enumerate(network.layers):
        tensors[f"{index}.weight"], tensors[f"{index}.bias"] = weight, bias
    about = {
        "hidden": network.hidden,
        "output": network.output,
        "sha256": _digest(tensors),
        **facts,
    }
    write_bytes(folder / WEIGHTS, save(tensors, {"about": json.dumps(about)}))


def read_network(folder: Path) -> tuple[Network, dict[str, Any]]:
    """The network, and the facts saved with it."""
    from safetensors import SafetensorError, safe_open

    path = folder / WEIGHTS
    try:
        with safe_open(path, "numpy") as file:
            about, names = json.loads(file.metadata()["about"]), file.keys()
            tensors = {name: file.get_tensor(name) for name in names}
        if _digest(tensors) != about["sha256"]:
            raise ValueError("its checksum does not match")
        layers = [(tensors[f"{i}.weight"], tensors[f"{i}.bias"]) for i in range(len(tensors) // 2)]
        return Network(layers, about["hidden"], about["output"]), about
    except (OSError, SafetensorError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is missing or damaged ({error}); copy the folder again, or train again"
        ) from None


def load_agent(folder: Path, market: MarketSettings) -> Agent:
    """The agent in `folder`, ready to act in `market`."""
    description, (network, _) = read_description(folder), read_network(folder)
    damaged = f"{folder / DESCRIPTION} is damaged or is not that of its weights; copy both again"
    try:
        _check_fit(folder, description["scenario"]["market"], market.as_json())
        wrappers = description["wrappers"]
        agent = Agent(network, market, wrappers["action"], wrappers["blends"])
        if split := description["split"]:
            agent.seen_markets = frozenset(split["train"] + split["validation"])
    except (KeyError, TypeError):
        raise InputError(damaged) from None
    outputs = getattr(agent.form.space, "n", len(market.levels))
    if (network.layers[0][0].shape[1], len(network.layers[-1][1])) != (
        agent.features.size,
        outputs,
    ):
        raise InputError(damaged)
    return agent


def _check_fit(folder: Path, trained: dict[str, Any], here: dict[str, Any]) -> None:
    def shape(market: dict[str, Any]) -> str:
        levels, securities = len(market["levels"]), market["securities"]
        return f"{levels} levels and {securities} securities of family {market['family']}"

    if shape(trained) != shape(here):
        raise InputError(
            f"the agent {folder.name} was trained for {shape(trained)}, but this market has "
            f"{shape(here)}; train one for it with `liquidity-gym train`"
        )
    if changed := [f"{key}={trained[key]}" for key in here if trained[key] != here[key]]:
        log.warning("%s was trained with %s, unlike this market", folder.name, ", ".join(changed))


def _digest(tensors: dict[str, Array]) -> str:
    ordered = (np.ascontiguousarray(tensors[name]).tobytes() for name in sorted(tensors))
    return hashlib.sha256(b"".join(ordered)).hexdigest()

"""The options that several commands share."""

import inspect
import tomllib
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from liquidity_gym.checks import InputError
from liquidity_gym.cli.output import warn
from liquidity_gym.names import ENV_IDS
from liquidity_gym.storage import as_path
from liquidity_gym.tapes.tape import Tape

Json = Annotated[bool, Option("--json", help="Print JSON and nothing else.")]
Seed = Annotated[int, Option(help="The first episode's seed.")]
Switches = Annotated[int | None, Option(help="The comparator's switch budget J.")]
Jobs = Annotated[int, Option(help="Local processes to work on.")]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="A Ray cluster to work on.")]
Rows = Annotated[str, Option(help="The format of the per-episode rows: csv or parquet.")]
TrustPickle = Annotated[bool, Option("--trust-pickle", help="Load SB3 zips, which can run code.")]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        help="A baseline (fixed-share, or fixed-share:learning_rate=1,share=1e-6), uniform, "
        "level:K, ppo, a run folder or module:Class. Repeat for more.",
    ),
]
PATH: dict[str, Any] = {"parser": as_path, "metavar": "PATH"}  # a shell leaves --out=~/x alone
Command = Callable[..., Any]


def pairs(option: str, given: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given or []:
        if "=" not in text:
            raise InputError(f"{option} takes KEY=VALUE, got {text!r}")
        key, _, value = (part.strip() for part in text.partition("="))
        if found.setdefault(key, value) != value:
            raise InputError(
                f"{option} gives {key} twice, as {found[key]!r} and {value!r}; keep one"
            )
    return found


def settings(option: str, given: list[str] | None) -> dict[str, Any]:
    """KEY=VALUE pairs, each value read as TOML, as a bare list such as 1,12, or else as text."""

    def value(text: str) -> Any:
        listed = text.replace("(", "[").replace(")", "]")
        for spelling in (listed, listed.lower(), f"[{listed}]"):
            try:
                return tomllib.loads(f"value = {spelling}")["value"]
            except tomllib.TOMLDecodeError:
                continue
        return text

    return {key: value(text) for key, text in pairs(option, given).items()}


def group(name: str, gather: Command) -> Callable[[Command], Command]:
    """Give a command the options of `gather`, and hand it what `gather` returns as `name`."""
    shared = inspect.signature(gather).parameters

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> Any:
            gathered = gather(**{key: given.pop(key) for key in shared})
            return command(**given, **{name: gathered})

        kept = [p for p in inspect.signature(command).parameters.values() if p.name != name]
        every = [p.replace(kind=p.KEYWORD_ONLY) for p in (*kept, *shared.values())]
        run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in every}
        return run

    return decorate


def reading(
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="Which column is the price, time, market, shares, side, token or outcome.",
        ),
    ] = None,
    outcomes: Annotated[str | None, Option(help="A file of how the markets resolved.")] = None,
    join: Annotated[bool, Option("--join", help="Join the exclusive markets into one.")] = False,
    join_market: Annotated[list[str] | None, Option(help="Join only these. Repeat it.")] = None,
    price_unit: Annotated[str | None, Option(help="dollars or cents.")] = None,
    date_order: Annotated[str | None, Option(help="day-first or month-first.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, Option(help="The file's code page, such as cp1251.")] = None,
    yes_token: Annotated[str | None, Option(help="The token that means YES.")] = None,
) -> dict[str, Any]:
    """The arguments of `read_tape`."""
    given = dict(locals())
    given |= {
        "columns": pairs("--column", given.pop("column")),
        "join": given.pop("join_market") or join,
    }
    return {key: value for key, value in given.items() if value}


def read_aloud(files: list[str], read: dict[str, Any]) -> Tape:
    from liquidity_gym import read_tape

    tape = read_tape(files, **read)
    for note in tape.notes:
        warn(f"note: {note}")
    return tape


@group("read", reading)
def where(
    read: dict[str, Any],
    scenario: Annotated[str | None, Option(help=f"One of {', '.join(ENV_IDS)}.")] = None,
    tape: Annotated[
        list[str] | None,
        Option(help="A trade file to replay, or 'replication'. Repeat it for pages."),
    ] = None,
    replay: Annotated[str | None, Option(help="How: implied, shares or beliefs.")] = None,
    fee: Annotated[str | None, Option(help="Short for --set fee=FEE.")] = None,
    set_: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="An argument of the env, such as levels=1,12."),
    ] = None,
) -> tuple[str | None, dict[str, Any]]:
    """The scenario's name, if one is given or implied, and the env's arguments."""
    short = [f"{key}={value}" for key, value in (("replay", replay), ("fee", fee)) if value]
    arguments = settings("--set", [*(set_ or []), *short])
    if tape and "tape" in arguments:
        raise InputError("--tape and --set tape= both name the trades; keep one")
    if not tape:
        if read:
            raise InputError(f"{', '.join(read)} says how to read a file; add --tape FILE")
        return scenario, arguments
    if scenario not in (None, "replay", "crowd"):
        raise InputError(f"--tape replays a file, and {scenario} makes its own trades; drop one")
    return scenario or "replay", arguments | {"tape": read_aloud(tape, read)}


Where = tuple[str | None, dict[str, Any]]

"""What the columns without a role say about a reading that leaves them out.

One that holds only buys and sells, or only yes and no, or is the only time, or splits the rows into
separate price paths, shows that reading to be wrong. Where its meaning is certain it gets its role,
with a note. Otherwise the file is refused, with the options that would read it.
"""

import re
import shlex
from dataclasses import dataclass, field

import polars as pl

from liquidity_gym.checks import InputError
from liquidity_gym.tapes import paths
from liquidity_gym.tapes.numbers import loose_numbers
from liquidity_gym.tapes.outcomes import RESOLUTIONS
from liquidity_gym.tapes.table import Table
from liquidity_gym.tapes.times import looks_like_times, read_times
from liquidity_gym.tapes.tokens import LABELS

Roles = dict[str, tuple[str, ...]]
_DIRECTIONS = {
    "buy": 1,
    "sell": -1,
    "b": 1,
    "s": -1,
    "bought": 1,
    "sold": -1,
    "purchase": 1,
    "sale": -1,
}
# "yes" and "no" are the side that the taker took, at the YES price.
SIDES = _DIRECTIONS | {"yes": 1, "no": -1, "y": 1, "n": -1, "long": 1, "short": -1}
SIDES |= {"true": 1, "false": -1, "t": 1, "f": -1, "1": 1, "0": -1, "-1": -1}
_NOT_TRADES = {
    "redeem",
    "split",
    "merge",
    "reward",
    "claim",
    "deposit",
    "withdraw",
    "conversion",
    "settlement",
}
_FLAGS = SIDES.keys() - _DIRECTIONS.keys() - {"yes", "no", "y", "n"}
_BOTH = r"(?i)^(buy|sell|bought|sold)[ _-]+(yes|no)$"
_MARKET_NAME = (
    r"(market|contract|condition|event)?(ticker|question|slug|symbol|title|instrument)(name|id|"
    r"text)?|(market|contract|condition)(name|id|key)?"
)
_TOKEN_NAME = r"(asset|token|outcome|option|answer|selection)(id|name|index|label|side)?"
_RESULT_NAME = r".*(resol|result|winn|settled|final).*"
_TIME_NAME = r".*(time|date|stamp|created|when|epoch).*|ts|t|.*ts|.*at"


@dataclass
class Evidence:
    table: Table
    roles: Roles  # grows as columns prove to have one
    is_plain: bool  # a venue's other columns are known, so only a role that is missing is sought
    doubts: list[str] = field(default_factory=list)
    options: list[str] = field(default_factory=list)

    def _unused(self) -> list[str]:
        return self.table.unused([key for keys in self.roles.values() for key in keys])

    def _use(self, role: str, key: str, why: str) -> None:
        self.roles[role] = (key,)
        self.table.ledger.notes.append(
            f"column {self.table.titles[key]!r} {why}, so it is read as the {role}"
        )

    def _doubt(self, role: str, key: str, why: str) -> None:
        """The role is a best guess. It stands meanwhile, so that all the options come at once."""
        self.roles[role] = (key,)
        self.doubts.append(f"column {self.table.titles[key]!r} {why}")
        self.options += ["--column", f"{role}={self.table.titles[key]}"]

    def _words(self, key: str) -> set[str]:
        """Its values, if they are few."""
        if self.table.frame[key].head(200).n_unique() > 12:
            return set()
        return set(self.table.text(key).unique().drop_nulls().str.to_lowercase())

    def weigh_words(self) -> None:
        words = {key: self._words(key) for key in (*self.roles.get("side", ()), *self._unused())}
        for key in [
            key for key, found in words.items() if found and all(re.match(_BOTH, w) for w in found)
        ]:
            if "token" not in self.roles and self.roles.get("side", (key,)) == (key,):
                self._split(key)
        if "shares" in self.roles and "maker-side" not in self.roles:
            self._weigh_sides({key: words[key] for key in self._unused() if words.get(key)})
        if not self.roles.keys() & {"token", "index", "token-id"}:
            self._weigh_tokens({key: words[key] for key in self._unused() if words.get(key)})

    def _split(self, key: str) -> None:
        text = self.table.text(key)
        self.table.derive(side=text.str.extract(_BOTH, 1), token=text.str.extract(_BOTH, 2))
        self.roles |= {"side": ("#side",), "token": ("#token",), "both": (key,)}
        self.table.ledger.notes.append(
            f"column {self.table.titles[key]!r} gives the side and the token, and the price is "
            "taken to be that token's"
        )

    def _weigh_sides(self, words: dict[str, set[str]]) -> None:
        sides = [
            k
            for k, found in words.items()
            if found - _NOT_TRADES and found <= _DIRECTIONS.keys() | _NOT_TRADES
        ]
        flags = [
            k
            for k, found in words.items()
            if found <= _FLAGS and (re.search("buy|side|direction", k) or found & {"long", "short"})
        ]
        signed = loose_numbers(self.table, self.roles["shares"][0])
        if side := self.roles.get("side"):
            if (
                sides
                and self._words(side[0]) <= {"yes", "no"}
                and self._words(sides[0]) - {"buy", "b", "bought"}
            ):
                self._doubt("side", sides[0], "holds buys and sells")
                self._doubt("token", side[0], "may then be the token that was traded")
        elif sides:
            key = min(sides, key=lambda k: ("taker" not in k, "maker" in k))
            if len(sides) > 1 or "maker" in key:
                self._doubt(
                    "maker-side" if "maker" in key else "side",
                    key,
                    "holds buys and sells, and may be the maker's or the taker's",
                )
            else:
                self.table.keep(
                    ~self.table.text(key).str.to_lowercase().is_in(_NOT_TRADES).fill_null(False),
                    "not a trade",
                )
                self._use("side", key, "holds only buys and sells")
        elif flags and signed is not None and not (signed < 0).any():
            self._doubt("side", flags[0], "may say which trades are buys")

    def _weigh_tokens(self, words: dict[str, set[str]]) -> None:
        if self.roles.get("outcome") == ("outcome",) and "outcome" not in self.table.named:
            has_side = self.roles.keys() & {"side", "maker-side"}
            if has_side or not self._words("outcome") <= RESOLUTIONS or self._varies("outcome"):
                del self.roles["outcome"]
                return self._doubt(
                    "token",
                    "outcome",
                    "may be the token that was traded, or how the market resolved",
                )
        for key, found in words.items():
            if found <= {"yes", "no", "y", "n"} or (
                len(found) == 2 and found <= LABELS.keys() - _FLAGS
            ):
                is_result = re.fullmatch(_RESULT_NAME, key) and "outcome" not in self.roles
                if is_result or "token" not in self.roles:
                    self._doubt(
                        "outcome" if is_result else "token",
                        key,
                        f"holds only {' and '.join(sorted(found, reverse=True))}",
                    )

    def _varies(self, key: str) -> bool:
        pairs = pl.DataFrame(
            {
                "market": self.table.text(*self.roles.get("market", ())),
                "value": self.table.text(key).str.to_lowercase(),
            }
        )
        return bool(
            pairs.filter(pl.col("value").is_not_null()).unique()["market"].is_duplicated().any()
        )

    def weigh_times(self) -> None:
        """With no time, or only a date, look for the column that orders each market's rows."""
        has_date = self.roles.get("time") == ("date",) and "time" not in self.table.named
        if "time" in self.roles and not has_date:
            return
        unused = self._unused()
        if has_date and (
            clocks := [
                k
                for k in unused
                if self.table.text(k).head(100).str.contains(r"^\d\d?:\d\d").all(ignore_nulls=False)
            ]
        ):
            self.roles["time"] = (clocks[0], "date")
            return
        keys = [key for key in unused if looks_like_times(self.table, key) and self._varies(key)]
        times = {key: read_times(self.table, key) for key in (*keys, *self.roles.get("time", ()))}
        if not keys:
            return
        finest = max(keys, key=lambda key: times[key].n_unique())
        order = times[finest].arg_sort()
        agree = all(found.gather(order).is_sorted() for found in times.values())
        is_number = loose_numbers(self.table, finest) is not None
        if agree and (
            not is_number or re.fullmatch(_TIME_NAME, finest) or times[finest].is_sorted()
        ):
            self._use(
                "time", finest, "is the only time" if len(times) == 1 else "is the finest time"
            )
        elif not has_date:
            self._doubt("time", finest, "may be the time of each trade")

    def weigh_paths(self, price: pl.Series, time: pl.Series | None) -> None:
        if not self.is_plain:
            return
        named = [
            k
            for k in self._unused()
            if re.fullmatch(_MARKET_NAME, k) and self.table.text(k).drop_nulls().n_unique() > 1
        ]
        if named and "market" not in self.roles:
            self._use(
                "market",
                max(named, key=lambda k: self.table.text(k).n_unique()),
                "names several markets",
            )
        if "token" in self.roles and not self.roles.keys() & {"yes-price"}:
            price = paths.of_one_token(
                price, self.table.text(*self.roles["token"]), self._markets()
            )
        for key in self._unused():
            if loose_numbers(self.table, key) is not None and not paths.may_be_ids(self.table, key):
                continue
            values, is_named = self.table.text(key), re.fullmatch(_TOKEN_NAME, key)
            split = paths.split_by(values, price, self._markets(), time, key)
            if (
                "token" not in self.roles
                and split.is_pair
                and (is_named or split.is_mirrored)
                and ("market" in self.roles or is_named or self._words(key) <= LABELS.keys())
            ):
                self._doubt("token", key, "has two values for each market, like a pair of tokens")
                price = paths.of_one_token(price, values, self._markets())
            elif split.is_apart or (
                split.is_split and (key in named or (is_named and "token" not in self.roles))
            ):
                pair = (
                    " (or is a pair of tokens, if its two prices are those of one question)"
                    * split.is_mirrored
                )
                if "market" in self.roles and not split.is_nested:
                    self.table.derive(both=self._markets() + "/" + values)
                    self.table.titles["#both"] = (
                        f"{self.table.titles[self.roles['market'][0]]}+{self.table.titles[key]}"
                    )
                    key = "#both"
                self._doubt("market", key, f"splits the rows into separate price paths{pair}")

    def _markets(self) -> pl.Series:
        return self.table.text(*self.roles.get("market", ())).fill_null("")

    def conclude(self) -> None:
        table = self.table
        if self.doubts:
            last = dict(option.partition("=")[::2] for option in self.options[1::2])
            options = [
                word for role, title in last.items() for word in ("--column", f"{role}={title}")
            ]
            raise InputError(
                f"in {table.source}, {'; '.join(self.doubts)}. To read it so, pass "
                f"{shlex.join(options)}. "
                "If that is wrong, give the column its true role with --column, or leave it out "
                "with --ignore-column"
            )
        if self.is_plain and (unused := [table.titles[key] for key in self._unused() if key]):
            table.ledger.notes.append(f"columns not used (see --column): {', '.join(unused):.200}")

"""The makers. Each prices a trade, takes an action and states its loss bound."""

from liquidity_gym.market.makers.maker import Maker
from liquidity_gym.market.makers.mixture import Mixture
from liquidity_gym.market.makers.rescaled import Rescaled, TopUp
from liquidity_gym.market.makers.rivals import ConstantProductMaker, FixedLmsr, LsLmsr, PmAmmMaker

MAKERS: dict[str, type[Maker]] = {
    maker.name: maker
    for maker in (Mixture, Rescaled, TopUp, FixedLmsr, ConstantProductMaker, PmAmmMaker, LsLmsr)
}
# These take no action, so a comparison names one in the place of a policy.
RIVALS = tuple(name for name, maker in MAKERS.items() if maker.is_rival)

"""Had a generation company bid this way, what would it really have earned and emitted?"""

from pathlib import Path

# Imported from a checkout, the sub-packages are this folder's siblings.
if not (Path(__file__).parent / "market").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

from gencosim.bidding import cover_contracts, legal_modes, marginal_cost_bids
from gencosim.bids import Bids, ReserveOffer, Trade, UnitBid
from gencosim.contracts import BilateralContract, Contract, FuturesContract, Swap
from gencosim.genco import Allowances, GenCo, Limits
from gencosim.market.errors import (
    BidError,
    DataError,
    GencosimError,
    GencosimWarning,
    InfeasibleError,
    InputError,
    SolverError,
    StrategyError,
)
from gencosim.modes import Mode
from gencosim.operation import UnitState
from gencosim.orders_at_cost import exclusive_group_bid, minimum_income_bid
from gencosim.outages import Outage
from gencosim.results.result import Result
from gencosim.simulation.entry import backtest, day_view, submit
from gencosim.strategy import Strategy
from gencosim.units import CombinedCycle, ThermalUnit
from gencosim.view import View

__all__ = [
    "Allowances",
    "BidError",
    "Bids",
    "BilateralContract",
    "CombinedCycle",
    "Contract",
    "DataError",
    "FuturesContract",
    "GenCo",
    "GencosimError",
    "GencosimWarning",
    "InfeasibleError",
    "InputError",
    "Limits",
    "Mode",
    "Outage",
    "ReserveOffer",
    "Result",
    "SolverError",
    "Strategy",
    "StrategyError",
    "Swap",
    "ThermalUnit",
    "Trade",
    "UnitBid",
    "UnitState",
    "View",
    "backtest",
    "cover_contracts",
    "day_view",
    "exclusive_group_bid",
    "legal_modes",
    "marginal_cost_bids",
    "minimum_income_bid",
    "submit",
]

"""What gives way first when a day's rules cannot all hold: the last in this list."""

from gencosim.strategies.milp.problem import Priority

PLANT = Priority(0)
CONTRACTS = Priority(10)
EMISSIONS = Priority(20)
SHARES = Priority(30)
PROFIT_RISK = Priority(40, objective_scale=1e-3)
ROUNDING = Priority(50)

"""`compare`, with a strategy that has been through a backtest."""

from scripted import DAY, company, markets, run

from gencosim import Strategy, marginal_cost_bids
from gencosim.experiments import compare


class Rising(Strategy):
    uses_scenarios = False

    def __init__(self):
        self.markup = 0

    def bid(self, view):
        self.markup += 15
        return marginal_cost_bids(view, {"U": True}, self.markup)


def test_it_starts_as_it_did_the_first_time():
    strategy, prices = Rising(), markets(60)
    run(company(), strategy, prices)
    again = compare(company(), {"s": strategy}, prices, start=DAY, end=DAY)
    # A second markup of 15 would leave all but its minimum unsold.
    assert again.results["s"].daily["profit"].tolist() == [24 * 100 * 20]
    assert strategy.markup == 15

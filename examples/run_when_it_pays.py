"""A strategy from scratch. In a study: type = "run_when_it_pays.py:RunWhenItPays"."""

from gencosim import Bids, Strategy, View, marginal_cost_bids


class RunWhenItPays(Strategy):
    """Run every unit while the forecast is above a set price, and bid at marginal cost."""

    def __init__(self, threshold: float = 50.0) -> None:
        self.threshold = threshold

    def bid(self, view: View) -> Bids:
        pays = view.scenarios.point > self.threshold
        return marginal_cost_bids(view, dict.fromkeys(view.genco.unit_names, pays))

"""Real orders of your own. In a study: type = "peak_blocks.py:PeakBlocks"."""

from gencosim import Bids, Strategy, View, exclusive_group_bid


class PeakBlocks(Strategy):
    """Offer each unit for the evening, from morning on, or all day. The market picks one."""

    keeps_state = False

    def bid(self, view: View) -> Bids:
        hour, bids = view.day.clock_h, {}
        for unit in view.genco.units:
            profiles = [unit.capacity_mw * (hour >= first) for first in (18, 7, 0)]
            bids[unit.name] = exclusive_group_bid(view, unit.name, profiles)
        return Bids(bids)

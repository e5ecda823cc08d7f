"""Small random companies, plain or with every plant feature."""

import datetime as dt

from gencosim import (
    Allowances,
    BilateralContract,
    CombinedCycle,
    FuturesContract,
    GenCo,
    Limits,
    Mode,
    Outage,
    ThermalUnit,
)


def _mode(rng, low, high):
    return {
        "min_mw": low,
        "max_mw": high,
        "fixed_cost": rng.uniform(0, 400),
        "linear_cost": rng.uniform(25, 55),
        "quadratic_cost": rng.choice([0, rng.uniform(0.005, 0.05)]),
        "startup_cost": rng.uniform(0, 1500),
        "min_up_h": int(rng.integers(0, 6)),
    }


def random_unit(rng, name, combined, **keys):
    low = int(rng.integers(4, 12)) * 10
    high = low + int(rng.integers(5, 20)) * 10
    keys = {
        "name": name,
        "shutdown_cost": rng.uniform(0, 500),
        "min_down_h": int(rng.integers(0, 6)),
        "initial_h": int(rng.choice([-7, -2, -1, 1, 2, 7])),
        "so2_kg_per_mwh": 0.0 if combined else rng.uniform(0.4, 1),
        **keys,
    }
    if not combined:
        return ThermalUnit(**_mode(rng, low, high), **keys)
    upper = int(rng.integers(low, high + 40))
    modes = [Mode(**_mode(rng, low, high)), Mode(**_mode(rng, upper, high + 150))]
    return CombinedCycle(modes=modes, min_up_h=int(rng.integers(0, 8)), **keys)


def plain_fleet(rng):
    """Two thermal units and a combined cycle, whose contracts can always be covered."""
    units = [
        random_unit(rng, "A", False, initial_h=9),
        random_unit(rng, "B", False),
        random_unit(rng, "C", True, initial_h=9),
    ]
    contracts = [
        BilateralContract(name="b", mw=int(rng.integers(0, 90)), price=45),
        FuturesContract(name="f", mw=int(rng.integers(0, 90)), price=48, units=["B", "C"]),
        FuturesContract(name="paper", mw=30, price=44, physical=False, shape="peak"),
    ]
    return GenCo(units=units, contracts=contracts, limits=Limits(so2_kg_per_day=2600))


def awkward_fleet(rng, first, forced_outages=True):
    """Any mix of ramps, outages, fuel limits, reserve and contracts that may be too large."""

    def sometimes(**keys):
        return keys if rng.random() < 0.45 else {}

    units = []
    for name, combined in (("A", False), ("B", False), ("C", True)):
        begins = dt.datetime.fromisoformat(first) + dt.timedelta(hours=int(rng.integers(0, 50)))
        ends = begins + dt.timedelta(hours=int(rng.integers(1, 30)))
        outage = Outage(start=begins, end=ends, max_mw=rng.choice([0, 95.55, 150]))
        keys = (
            sometimes(
                ramp_up_mw_per_h=rng.uniform(20, 120), ramp_down_mw_per_h=rng.uniform(20, 120)
            )
            | sometimes(startup_ramp_mw=120, shutdown_ramp_mw=130)
            | sometimes(outages=[outage])
            | sometimes(forced_outage_rate=0.2 * forced_outages, mean_repair_h=6)
            | sometimes(startup_cost_by_hours_off=[(4, 1600), (12, 3000)])
            | sometimes(reserve_mw=30)
            | sometimes(quick_start_mw=40)
            | sometimes(co2_t_per_mwh=0.5)
        )
        if not combined:
            keys |= sometimes(
                fuel="gas", heat_rate=1.0, max_fuel_mwh_per_day=rng.uniform(1500, 4000)
            )
        units.append(random_unit(rng, name, combined, **keys))
    contracts = [
        BilateralContract(name="b", mw=int(rng.integers(0, 200)), price=45),
        FuturesContract(name="f", mw=rng.integers(0, 120, 24).tolist(), price=48, units=["B", "C"]),
    ]
    return GenCo(
        units=units,
        contracts=contracts[: rng.integers(0, 3)],
        limits=Limits(so2_kg_per_day=rng.uniform(500, 4000), co2_t_per_day=3000),
        fuel_prices={"gas": 5},
        **sometimes(co2=Allowances(price=10, free_t_per_day=100)),
    )

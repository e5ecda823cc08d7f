"""Small synthetic files in the layouts of OMIE's CAB and DET."""

from gencosim.market.orders import NEW_ORDERS_SINCE, Blocks, Scalable


def _old(number, code, zone, curves, order):
    up, down = order.gradient or (0, 0)
    fixed, variable = getattr(order, "fixed_term", 0), getattr(order, "variable_term", 0)
    head = (
        f"{number:7}  0{code:7}{'CENTRAL PEÑA':30}VNO{0:17.3f}{0:17.3f}{up:7.1f}{down:7.1f}"
        f"{fixed:17.3f}{variable:17.3f}{999:7.1f}{0:7.1f}{0:7.1f}{zone:2}20200101110000"
    )
    stop = getattr(order, "scheduled_stop_periods", 0)
    return head, [
        f"{number:7}  0{t + 1:2}{k + 1:2}{0:17.3f}{price:17.3f}{mw:7.1f}S{'SN'[t < stop and not k]}"
        for t in range(len(curves.mw))
        for k, (price, mw) in enumerate(curves.steps(t))
    ]


def _new(number, code, zone, curves, order):
    fixed, periods = getattr(order, "fixed_term", 0), len(curves.mw)
    head = f"{number:10}    0{code:7}{'CENTRAL PEÑA':30}VO{fixed:17.3f}{999:7.1f}{zone:2}{0:014}"
    least = order.least_mw(periods) if isinstance(order, Scalable) else [0] * periods

    def line(t, block, step, price, mw, least_mw=0, ratio=0):
        group = int(bool(block) and order.exclusive)
        return (
            f"{number:10}    0{t + 1:3}{block:2}{step:2}{group:2}{price:17.3f}{mw:7.1f}"
            f"{least_mw:7.1f}{ratio:5.3f}"
        )

    lines = [
        line(t, 0, k + 1, price, mw, 0 if k else least[t])
        for t in range(periods)
        for k, (price, mw) in enumerate(curves.steps(t))
    ]
    for n, block in enumerate(order.blocks if isinstance(order, Blocks) else (), 1):
        steps = ((t, mw) for t, mw in enumerate(block.mw) if mw)
        lines += [line(t, n, 1, block.price, mw, ratio=block.min_ratio) for t, mw in steps]
    return head, lines


def write_bids(folder, date, sales, portuguese=(), revision=1):
    """Write `{code: (curves, order)}` in the layout of the date's era. Returns CAB and DET."""
    layout = _new if date >= NEW_ORDERS_SINCE else _old
    bids = [
        layout(1000 + n, code, 1 + (code in portuguese), *sale)
        for n, (code, sale) in enumerate(sales.items())
    ]
    files = {"CAB": [head for head, _ in bids], "DET": [s for _, steps in bids for s in steps]}
    paths = [folder / f"{kind}_{date:%Y%m%d}.{revision}" for kind in files]
    for path, lines in zip(paths, files.values(), strict=True):
        path.write_bytes("\r\n".join([*lines, ""]).encode("latin-1"))
    return paths

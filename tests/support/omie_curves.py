"""Small synthetic files in the layouts of OMIE's aggregate curves."""

from gencosim.market.orders import NEW_ORDERS_SINCE


def market(price=70, slope=20, area="MI", depth=40):
    """One period's rows, (area, side, MW, price, state, type), of a market that clears at `price`.

    Steps of 50 MW stand so that 50 MW more lower the price by one step: `slope` for each GW.
    """
    tick = slope / 20
    taken = [(area, "V", 50, price - n * tick, "C", "S") for n in range(depth, 0, -1)]
    left = [(area, "V", 50, price + n * tick, "O", "S") for n in range(1, depth + 1)]
    # A token step marks the price.
    taken += [(area, "V", 0, price, "C", "S"), (area, "C", 50 * depth, 180, "C", "S")]
    return [*((*row[:4], "O", "S") for row in taken), *left, *taken]


def _spanish(number, digits):
    return f"{number:,.{digits}f}".translate(str.maketrans(",.", ".,"))


def curve_text(day, rows, title="Mercado diario"):
    """`rows` is one period's rows, or a function of the period, counted from 0, that gives them."""
    new, date = day.date >= NEW_ORDERS_SINCE, f"{day.date:%d/%m/%Y}"
    period, amount = ("Periodo", "Potencia") if new else ("Hora", "Energía")
    lines = [
        f"OMIE - Mercado de electricidad;Fecha Emisión :{date} - 13:31;;{date};{title};;;;",
        "",
        f"{period};Fecha;Pais;Unidad;Tipo Oferta;{amount} Compra/Venta;Precio Compra/Venta;"
        f"Ofertada (O)/Casada (C);{'Tipología de Oferta;' * new}",
    ]
    for t in range(day.periods):
        label = t + 1 if day.minutes == 60 else f"H{t // 4 + 1}Q{t % 4 + 1}"
        lines += [
            f"{label};{date};{area};;{side};{_spanish(mw, 1)};{_spanish(price, 2)};{state};"
            + f"{kind};" * new
            for area, side, mw, price, state, kind in (rows(t) if callable(rows) else rows)
        ]
    return "\r\n".join([*lines, ";" * (8 + new), ""])


def write_curves(folder, day, rows=None, revision=1):
    path = folder / f"curva_pbc_{day.date:%Y%m%d}.{revision}"
    path.write_bytes(curve_text(day, rows or market()).encode("latin-1"))
    return path

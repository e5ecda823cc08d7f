"""What headers and titles mean, in Spanish, Portuguese and English."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE = _set("date day fecha dia data time timestamp datetime datahora fechahora mtu ts unix")
PERIOD = _set("hour hours hora horas hr h he period periodo interval intervalo time mtu qh slot")
QUARTER = _set("quarter cuarto quarto q")
MINUTE = _set("minute minuto min")
YEAR = _set("year ano anio anyo")
MONTH = _set("month mes")
DAY = _set("day dia")
TIME = DATE | PERIOD | YEAR | MONTH
END = _set("end ending to until fin final hasta fim ate last")
RECORDED = _set(
    "update updated updatetime modified created published issued exported downloaded emision "
    "actualizacion revision version"
)
TIMEZONE = _set("offset timezone tz huso fuso")
TOTAL = _set(
    "total totals totales totais subtotal sum suma soma mean average avg media promedio "
    "min max minimum maximum minimo maximo"
)
PRICE = _set("price prices precio precios preco precos marginal spot pmd omie pool mcp eur cent")
NOT_MARKET_PRICE = _set(
    "revenue revenues income profit margin cost costs bid offer spread strike ingreso ingresos "
    "beneficio margen coste costes receita lucro custo custos importe"
)
QUANTITY = _set(
    "volume volumen demand demanda procura load carga consumo consumption energy energia power "
    "potencia generation generacion geracao production produccion producao mw mwh gwh kwh "
    "quantity id geoid index year month week weekday ano mes semana temperature temperatura"
)
BOOKKEEPING = _set("id geoid sequence session sesion percentage revision version decimals mult")
COUNTRY_COLUMN = _set("country pais geoname geo mapcode map bzn bidding iso2 iso3")
ZONE_COLUMN = COUNTRY_COLUMN | _set("zone zona area region sistema areaname areacode geoid")
FUEL = _set(
    "gas lng gnl mibgas ttf nbp pvb coal carbon carvao api2 oil fuel fueloil diesel gasoil brent "
    "petroleo combustible combustivel biomass biomasa co2 eua"
)
PROBABILITY = _set(
    "probability probabilities probabilidad probabilidade prob p weight weights peso"
)

# Keys are matched against folded text. A lost accent leaves "espaa" or "portugus".
_COUNTRIES = {
    "ES": "spain spanish spanien espagne spagna "
    "espana espanol espanola espanha espanhol espaa espaol esp sp",
    "PT": "portugal portuguese portugues portuguesa portugus prt",
    "FR": "france french francia frances franca",
    "DE": "germany german deutschland alemania alemanha",
    "IT": "italy italian italia",
    "GB": "britain uk kingdom unido",
    "BE": "belgium belgica",
    "NL": "netherlands dutch holanda bajos baixos",
    "PL": "poland polonia",
    "FI": "finland finlandia",
    "MA": "morocco marruecos marrocos",
    "AT": "austria austrian",
    "BG": "bulgaria",
    "CH": "switzerland swiss suiza suica",
    "CZ": "czech czechia checa chequia",
    "DK": "denmark danish dinamarca",
    "EE": "estonia",
    "GR": "greece greek grecia",
    "HR": "croatia croacia",
    "HU": "hungary hungria",
    "IE": "ireland irish irlanda",
    "LT": "lithuania lituania",
    "LU": "luxembourg luxemburgo",
    "LV": "latvia letonia",
    "NO": "norway norwegian noruega",
    "RO": "romania rumania romenia",
    "RS": "serbia servia",
    "SE": "sweden swedish suecia",
    "SI": "slovenia eslovenia",
    "SK": "slovakia eslovaquia",
}
_COUNTRY_WORDS = {word: code for code, names in _COUNTRIES.items() for word in names.split()}
_CODES = _COUNTRIES.keys() - {"NO", "HR", "LT", "SI"}  # a number, an hour, local time, yes
_UNIT_WORDS = _set("eur euro euros cent c ct cts per por mwh mwhe kwh mw in en em currency")
_LOOKALIKES = {
    "retail tariff (PVPC) prices": r"pvpc|facturacion|excedentaria",
    "the gas-cap adjustment": r"ajuste|adjustment",
    "imbalance prices": r"imbalances?|desvios?",
    "reserve prices": r"banda?|reserv[ae]|secondary|secundaria|terciaria|[am]frr",
    "fuel or CO2 prices": r"mibgas|gas|ttf|coal|carbon|api2|brent|co2|eua|cer",
    "forecasts": r"forecasts?|prevision|previsao|previsto|predicted",
    "bid curves": r"oferta|ofertada",
}


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation: `Preço (€/MWh)` is `preco eur mwh`."""
    with suppress(UnicodeError):  # UTF-8 that was once opened as Windows-1252 and saved again
        text = text.encode("cp1252").decode("utf-8")
    for sign, word in (("€", " eur "), ("$", " usd "), ("£", " gbp "), ("\ufffd", "")):
        text = text.replace(sign, word)
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)
    letters = unicodedata.normalize("NFKD", text).casefold()
    letters = "".join(char for char in letters if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", letters))


def has(text: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(fold(text).split())


def only(text: str, vocabulary: frozenset[str]) -> bool:
    return bool(fold(text)) and vocabulary.issuperset(fold(text).split())


def without_units(text: str) -> str:
    return " ".join(word for word in fold(text).split() if word not in _UNIT_WORDS)


def countries(text: str) -> set[str]:
    """The zones that a text names in full."""
    return {_COUNTRY_WORDS[word] for word in fold(text).split() if word in _COUNTRY_WORDS}


def zone_in_header(text: str) -> str | None:
    if area := re.search(r"(?i:BZN\|([\w-]+))|(?<![A-Z])(DE[-_]LU|(?:NO|SE|DK)\d)(?!\d)", text):
        return (area[1] or area[2]).upper().replace("_", "-")
    parts = without_units(text).split()
    # "de", "it" and "be" are ordinary words too, except at the end or as the only capitals.
    codes = {word.upper() for word in parts if word in ("es", "pt", "fr")}
    codes |= {word.upper() for word in parts[-1:]} & _CODES
    if not codes and not re.sub(r"[(\[].*", "", text).isupper():
        codes = set(re.findall(r"[^\W_]+", text)) & _CODES
    zones = countries(text) | codes
    return zones.pop() if len(zones) == 1 else None


def zone_in_cell(text: str) -> str | None:
    """The zone that a cell of a zone column names. `MI` is OMIE's code for both Iberian zones."""
    code = re.fullmatch(
        r"(?!MI$)([A-Z]{2}(?:\d|[-_][A-Z]+)?)|10Y([A-Z]{2})[-\w]{11}", text.strip().upper()
    )
    return (code[1] or code[2]).replace("_", "-") if code else zone_in_header(text)


def is_bare_zone(text: str) -> bool:
    return zone_in_header(text) is not None and len(without_units(text).split()) == 1


def market_in(text: str) -> str | None:
    """The market that a text names, if it names just one."""
    folded = fold(text)
    intraday = re.search(r"\b(intra ?day|intradiari[oa]|ida ?[123]?|mi ?[1-7]|id price)\b", folded)
    day_ahead = re.search(r"\b(day ?ahead|mercado diario|spot diario|pmd|da price)\b", folded)
    if bool(intraday) == bool(day_ahead):
        return None
    return "intraday" if intraday else "day-ahead"


def lookalike(text: str) -> str | None:
    """What a header or title stands for, if that is easily taken for a market price."""
    folded = fold(text)
    return next((what for what, p in _LOOKALIKES.items() if re.search(rf"\b({p})\b", folded)), None)


def says_synthetic(text: str) -> bool:
    return bool(re.search(r"\b(synthetic|sintetic[oa]s?)\b", fold(text)))


def listed(names: Iterable[object], limit: int = 6, quote: str = '"') -> str:
    """A few names for a message."""
    shown = [f"{quote}{str(name)[:80]}{quote}" for name in names]
    more = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"

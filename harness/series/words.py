"""The words by which files say things, in lower case. Another language is more entries here."""

import re
import unicodedata


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


PARTS = {
    "year": _set("year yyyy yy yr jahr jjjj jj année annee an año ano anno jaar år aar vuosi rok"),
    "month": _set("month mm mo mon monat mois mes mês mese maand måned månad kuukausi miesiąc"),
    "day": _set("day dd dy tag tt jour día dia giorno dag päivä dzień"),
    "hour": _set("hour hh hr h he hours stunde std heure hora ora uur timme tunti godzina hodina"),
    "minute": _set("minute min mi minutes minuto minuut minut"),
}
"""A column that holds one part of the time."""
BESIDE_A_PART = _set(
    "time date datetime timestamp stamp zeit datum local utc of the in number no nr num "
    "delivery settlement trade trading opr operating obs record ts t dt start end ending beginning"
)
"""What else its name may hold, as in time.hh or DeliveryHour. "Day Type" is no day."""
DATE = _set("date datum dato day tag fecha data päivämäärä yyyymmdd")
CLOCK = _set(
    "time clock hhmm zeit uhrzeit tid tidspunkt klokke klokkeslæt kl klo aika heure hora ora tijd "
    "czas"
)
PERIOD = _set(
    "period interval quarter slot block step sp ptu isp periode periodo intervall viertelstunde "
    "kvarter kwartier"
)
TIME_COUNT = re.compile(
    r"(date|time|datetime|zeit|datum|mess_?datum|tid|temps|tiempo|tijd)(stamp|stempel|punkt)?(in)?"
    r"(utc|s|sec|seconds|min|h)?|t|epoch|unix(time)?|seconds?|sekunden?|minutes?|hours?|stunden?"
    r"|elapsed(time)?|hourof(the)?year"
)
TIME_UNITS = {
    1: _set("s sec second seconds sekunde sekunden"),
    60: _set("min mins minute minutes minuten"),
    3600: _set("h hr hrs hour hours stunde stunden"),
    86400: _set("d day days"),
}
MONTHS = [
    *map(_set, ("jan jän ene gen", "feb fév fev", "mar mär mrz mrt", "apr avr abr")),
    *map(_set, ("may mai maj mei mag", "jun giu", "jul lug", "aug aoû ago")),
    *map(_set, ("sep set", "oct okt ott out", "nov", "dec dez déc dic")),
]

MARKS = {
    "start": _set(
        "start starts starting begin begins beginning from von ab beginn anfang début debut inicio "
        "início desde inizio van fra från alku od"
    ),
    "end": _set(
        "end ends ending ended to until he bis ende fin hasta fine fim tot eind einde til till "
        "slut slutt loppu koniec preceding previous vorangegangenen vorherigen"
    ),
    "middle": _set(
        "middle mid midpoint centre center centred centered mitte milieu centro midden midt"
    ),
}
"""Which end of its interval a stamp marks. Compounds such as Intervallende are split first."""
SMALL_MARKS = _set("from to until he von ab bis van tot til till fra från od desde hasta fine")
"""Marks in a column's name, but everyday words in a sentence."""
INTERVAL = _set(
    "interval intervall intervalle intervalo intervallo period periode période periodo período "
    "perioden hour stunde heure hora timestamp stamp stamped zeitstempel horodatage tidsstempel "
    "tijdstempel label labelled labeled time zeit minutes viertelstunde"
)

UNIT = _set(
    "unit units uom einheit einheiten maßeinheit unité unite unidad unidade unità eenheid enhed "
    "enhet yksikkö jednostka jednotka"
)
ZONE = _set(
    "timezone tz zone utcoffset gmtoffset zeitzone fuseau fuseauhoraire zonahoraria fusoorario "
    "tijdzone tidszone tidssone tidszon aikavyöhyke strefaczasowa"
)
UTC = re.compile(
    r"(?i:\b(?:zulu|weltzeit|universal time|temps universel|tiempo universal)\b)"
    r"|(?i:\b(?:time|zeit|heure|hora|date)\b)[ (\[]+(?:TU|UT|Z)\b"
)
SUMMER_TIME = re.compile(
    r"(?i)(?<![a-z])dst(?![a-z])|daylight|summer ?time|clock change|sommerzeit|zeitumstellung"
    r"|heure d.été|horario de verano|ora legale|zomertijd|somm[ae]rtid|kesäaika"
)
NEGATION = _set(
    "no not without never ignoring ignores ignored false ohne kein keine nicht nein sans pas sin "
    "senza geen zonder ingen uden uten utan ei"
)
STANDARD_TIME = re.compile(
    r"(?i:standard ?(time|zeit)|winter ?(time|zeit|tijd)|normal(zeit|tid)|vintertid|heure d.hiver"
    r"|heure normale|horario de invierno|ora solare)|(?<![A-Za-z])LST(?![A-Za-z])"
)
GAS_DAY = re.compile(r"gas(day|date|tag|dag|døgn)|gazi[eè]re|giornogas|d[ií]adegas")
IN = _set("in en em i w v")
METER = _set(
    "zählerstand zaehlerstand meterstand målerstand mätarställning register odometer cumulative "
    "cumulated kumuliert totalizer index reading counter"
)
TOTAL = re.compile(r"(sub|grand )?(total|sum|mean|average|avg|min|max|gesamt|mittel)\w*\b", re.I)
MISSING = _set("- -- --- \u2013 \u2014 . ? na n/a n/e #n/a nan null none") | {""}

_WATTS = _set("watt watts watti wattia vatio vatios vat wat")
_WATT_HOURS = _set(
    "stunde stunden hour hours uur uren time timer timme timmar heure heures hora horas ora ore "
    "tunti tuntia"
)
_PREFIXES = {"": "", "kilo": "k", "mega": "M", "méga": "M", "giga": "G"}
UNIT_NAMES = {
    **{
        f"{prefix}{watt}{hours}": f"{letter}W{'h' if hours else ''}"
        for prefix, letter in _PREFIXES.items()
        for watt in _WATTS
        for hours in ("", *_WATT_HOURS)
        if prefix or watt.startswith("watt")
    },
    **{"千瓦": "kW", "兆瓦": "MW", "千瓦时": "kWh", "兆瓦时": "MWh"},
    **{"usrt": "TR", "ktons": "kRT", "dth": "MMBtu", "dekatherms": "MMBtu"},
    **{
        name.lower(): name
        for name in ("kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "kJ", "MJ", "GJ")
    },
    **{
        name.lower(): name
        for name in ("Btu", "kBtu", "MBtu", "MMBtu", "kcal", "Mcal", "Gcal", "degC", "degF")
    },
    **{"kwhr": "kWh", "mwhr": "MWh", "btuh": "Btu/h", "mbh": "kBtu/h", "joule": "J", "joules": "J"},
    **{"therm": "therm", "therms": "therm", "ton": "tons", "tons": "tons", "tr": "TR", "rt": "TR"},
    **{"tonh": "TR*h", "tonhr": "TR*h", "tonhrs": "TR*h", "trh": "TR*h", "rth": "TR*h"},
    **{"вт": "W", "квт": "kW", "мвт": "MW", "квтч": "kWh", "мвтч": "MWh", "гкал": "Gcal"},
    **{"°c": "degC", "celsius": "degC", "gradc": "degC", "°f": "degF", "fahrenheit": "degF"},
    **{"kelvin": "K"},
}
"""Words that are units wherever they stand in a name."""
UNITS_AT_THE_END = {"therm", "ton", "tr", "rt", "rth", "wh"}
"""Of those, the ones that are other words too: RT may be real time, and WH a water heater."""
PRICE = _set("price preis pris prix precio prezzo prijs hinta cena cost kosten tarif rate lmp spot")
"""Stems of a name whose unit may say only what the price is per."""
CENTS = _set("ct cts cent cents c p pence rp rappen øre öre ore ¢ snt gr")
LONG_CENTS = re.compile(
    r"(eur|euro|us|usd)(ct|cts|cents?)|c[eé]nt(ime|imo|avo|esim)\w*|sentti\w*|grosz\w*|pais[ae]"
    r"|usc|zac|gbx|коп"
)
"""Those that are no other word, wherever they stand."""
WHOLE_MONEY = _set(
    "kr kroner kronor zł kč ft lei rs fr sfr euros dollar dollars pounds yen yuan won 円 元 грн"
)
POWERS_OF_TEN = _set(
    "hundreds? thousands? millions? tausend tsd millionen mio mn mille milliers mil miles millones "
    "migliaia duizend tusind tusen tys тыс млн"
)
FACTOR = re.compile(
    r"(meter|billing|ct|unit)?multiplier|(scale|scaling|meter)factor|meterconstant"
    r"|(wandler|zähler|ablese|skalierungs)?faktor|multiplikator|wandlerkonstante"
    r"|multiplicateur|multiplicador|vermenigvuldigingsfactor"
)
"""A key or a column whose number the values may have to be multiplied by."""
MASSES = {"g": "g", "kg": "kg", "t": "t", "lb": "lb", "lbs": "lb", "tonne": "t", "tonnes": "t"}
PER = _set("per pro par por je")
HOURS = _set("h hr hrs hour hours ч")


def simplified(label: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", label)).casefold()


def clauses_of(text: str) -> list[str]:
    return re.split(r"[;,]|\. | - ", text)


def words_of(text: str) -> list[str]:
    """In lower case, with camelCase taken apart."""
    text = re.sub(r"(?<=[a-zäöü])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W\d_]+", text.lower())

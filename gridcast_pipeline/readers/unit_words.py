"""Finds the unit among the words of a header, a title or a cell, however it is spelled and wherever it stands."""

import re
import unicodedata
from dataclasses import dataclass

_ELECTRIC = r"[kmgt]wh?|wh|[km]va[rh]?|[km]?varh|vah"
_EXPOSURE = r"(?:mj|kj|kwh|wh|w)/m2|j/cm2"
# No word is spelled like these, so they are a unit wherever they stand.
_PLAIN = re.compile(rf"(?<![a-z])(?:{_EXPOSURE}|{_ELECTRIC}|amps|watts|deg[cfk])(?![a-z])")
# These may be a name or a word, so they are a unit only alone or in brackets.
_SHORT = r"w|va|var|k?a|[cfk]|[mgtp]j|k?v|volts|p\.?u\.?|%|hz|pf|hp|btu"
QUALIFIERS = ("avg", "average", "mean", "rms", "inst", "total", "max", "min")
"""Words that may follow a unit and leave it as it is."""
_QUALIFIED = rf"(?:[ ,]+(?:{'|'.join(QUALIFIERS)}))?"
_BRACKETED = re.compile(rf"[(\[] *(?:in )?({_SHORT}){_QUALIFIED} *[)\]]|^ *({_SHORT}) *$")
_CLOSING = re.compile(rf"(?<![a-z0-9])(?:([wcf])\W*$|(w){_QUALIFIED}\W*$|(?<=current )(a){_QUALIFIED}\W*$)")
# With no unit beside them, these words still say that the values are not real power.
_OTHER_QUANTITY = re.compile(
    r"(?<![a-z])(?:reactive|apparent|amperage|power factor|per ?cent|per unit|pu|mv ar)(?![a-z])|(?<!\d)(?<!\d )%"
    rf"|(?<![a-z])(?:current|voltage){_QUALIFIED}\W*$"
)
_PREFIXES = {"": "", "kilo": "k", "mega": "m", "giga": "g", "tera": "t"}
_RESPELLINGS = (
    (r"(?<![a-z])([km])\.w\.", r"\1w"),
    # Tags run their words together, as in KWHDEL, KWDEMAND and SIZEKWDC.
    (r"(?<![a-z])([km]wh|[km]varh?+)(?=[a-z]{3})", r"\1 "),
    (r"(?<![a-z])([km]w|[km]va)(?=demand|load|total|net|avg|max|peak|del|rec|imp|exp)", r"\1 "),
    (r"(?<=[a-z]{3})(kw(?:p|ac|dc)|(?<=load)amps)(?![a-z])", r" \1"),
    (r"(?<![a-z])([kmgt]?w|[km]var?)[ .·*-]?h(?:rs?)?(?![a-z])", r"\1h"),
    (r"(?<![a-z])([kmg]w)[ -]?(?:p|pk|e|ac|dc)(?![a-z])", r"\1"),
    (r"(?<![a-z])deci-?(?=deg|cel)", "tenths of "),
    (r"(?<![a-z])tenth(?:s|s?(?: of)?(?: an?)? deg(?:rees?)?)(?= *(?:[)\]]|$))", "tenths degc"),
    (r"(?<![a-z])wp(?![a-z])", "watts"),
    (r"(?<![a-z])([km]var?|[kmg]wh?)s(?![a-z])", r"\1"),
    (r"(?<=[a-z]{3})(k?(?<=k)wh?|mwh|[km]va[rh]?|[km]varh)(?![a-z])", r" \1"),
    (r"(?<![a-z])amp(?:ere)?s?(?![a-z])", "amps"),
    (r"(?:(?:°|(?<![a-z])deg(?:rees?)?\.?) ?)?(?:celsius|centigrade)", " degc"),
    (r"(?:(?:°|(?<![a-z])deg(?:rees?)?\.?) ?)?fahrenheit", " degf"),
    (r"[(\[]kelvin[)\]]|^kelvin$", " degk"),
    (r"(?:° ?|(?<![a-z])deg(?:rees?)?\.? ?)([cfk])(?![a-z])", r" deg\1"),
    (r"(?<![a-z])o([cf])\W*$", r" deg\1"),
    (r"(?<![a-z])([mk]?j|k?wh?) ?(?:/|per)? ?(c?m)(?:\^?[-−]?2|\*m)(?![a-z0-9])", r"\1/\g<2>2"),
    (r"(?<![a-z])([kmg]w)h ?/ ?h(?:r|our)?(?![a-z])", r"\1"),
    # These say what a row covers, which the table settles anyway.
    (r"(?<=wh) ?(?:/|per) ?(?:y|yr|year|a|annum|month|interval|period|hh|half.?hour|\d+ ?min\w*)(?![a-z])", ""),
    (r"(?<=w) ?(?:/|per) ?(?:vehicle|ev|car)(?![a-z])", ""),
)
# "Tenth Street" is a name, so a multiple must stand before its unit, or close a bracket or the text.
_BEFORE_UNIT = rf"(?= *(?:{_ELECTRIC}|deg[cfk]|[cf]|amps|watts|[mgt]j)(?![a-z])| *[)\]])"
_MULTIPLES = (
    (rf"(?<![a-z])tenths?(?: of)?(?: an?)?(?:{_BEFORE_UNIT}|$)|(?<![\d.,])(?:0[.,]1|1/10){_BEFORE_UNIT}", 0.1),
    (rf"(?:(?<![a-z])thousands?(?: of)?|(?:['\u2019]|(?<=[(\[]))000['\u2019]?s?|(?<!\d)000s)(?:{_BEFORE_UNIT}|$)", 1e3),
    (rf"(?<![a-z])hundredths(?: of)?(?: an?)?{_BEFORE_UNIT}|(?<![\d.,])0[.,]01{_BEFORE_UNIT}", 0.01),
    (rf"(?<![a-z])millions?(?: of)?(?:{_BEFORE_UNIT}|$)", 1e6),
)
_TIMES = re.compile(r"(?:(?<![a-z])x|[*×]) ?(10+)(?!\d)")
# "Load/MW" is a load in MW, but "$/MWh" and "kWh per day" are in no unit of ours.
_RATIO = re.compile(rf"(?:{_ELECTRIC}) ?(?:/| per ) ?[a-z]|(?:[$€£] ?/|(?<![a-z])per ) ?(?:{_ELECTRIC})(?![a-z])")
_SIZE = re.compile(rf"(?<![a-z0-9.])\d[\d.,]*(?:{_ELECTRIC})(?![a-z])")
# "(100 kW)" may be the unit, or the size of a plant.
_COUNTED = re.compile(rf"[(\[] *(?:10+|1,000|0\.0+1|10\^\d|1e\d|(?:tens|hundreds) of) ?(?:{_ELECTRIC})(?:size)? *[)\]]")
_CAMEL = re.compile(
    r"((?<![Pp]ea)k|(?<![A-Z])[KMG])(W[Hh]?|VA[Rr]?[Hh]?)(?=[A-Z][a-z]|[^A-Za-z]|$)|(?<=[a-z])(Amps|Deg[CF])"
)
_FILLERS = ("deg", "degree", "degrees", "in")


@dataclass(frozen=True)
class Worded:
    """What some text says of its unit."""

    stem: str
    """Its other words, run together."""
    symbol: str = ""
    """The unit in lower case, such as `kwh` or `degf`. Blank if there is none, and `?` if it is not clear which."""
    multiple: float = 1.0
    """What one of the values is, in that unit: 0.1 for tenths."""
    firm: bool = True
    """False for a closing letter, as in `Feeder W`, which may be a part of a name."""


def words_of(header: str) -> list[str]:
    """The header's words in lower case, without punctuation."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold())


def _respelled(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    # The 5MW of "5MW solar farm" is a part of its name.
    text = re.sub(_SIZE.pattern, lambda size: f"{size[0].lower()}size", text, flags=re.IGNORECASE)
    text = _CAMEL.sub(lambda found: f" {found[0]} ", text).casefold()
    text = re.sub(
        r"(?<![a-z])(kilo|mega|giga|tera|)[ -]?watt(s|[ -]?hours?|(?<=[oa]watt))(?![a-z])",
        lambda found: (
            f" {_PREFIXES[found[1]]}wh" if "h" in found[2] else f" {_PREFIXES[found[1]]}w" if found[1] else " watts"
        ),
        text,
    )
    text = " ".join(text.split())
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def worded(text: str) -> Worded:
    """The unit in text such as `kWh delivered`, `Load (kW) avg`, `DemandKW` or `TMAX (tenths of °C)`."""
    whole, rest, multiple = "".join(words_of(text)), _respelled(text), 1.0
    for pattern, size in _MULTIPLES:
        rest, count = re.subn(pattern, " ", rest)
        multiple *= size**count
    times, rest = _TIMES.search(rest), _TIMES.sub(" ", rest)
    if _RATIO.search(re.sub(_EXPOSURE, "", rest)):
        return Worded(whole, "?", firm=False)
    found, firm = [*_PLAIN.finditer(rest)] or [*_BRACKETED.finditer(rest)], True
    if not found:
        found, firm = [*_CLOSING.finditer(rest)], False
    # A unit after a number gives way to one that is not, as in "Net kW (less 5 MW solar)".
    unsized = [
        one for one in found if not re.search(r"[(\[][^)\]]*(?:(?<![a-z\d])\d[\d.,]*|s of) $", rest[: one.start()])
    ]
    is_other = multiple > 1 or _OTHER_QUANTITY.search(rest)
    if not unsized and (_COUNTED.search(rest) or (not found and is_other)):
        return Worded(whole, "?", firm=False)
    found = unsized or found
    # In "MW feeder (kW)", only what is in brackets is the unit.
    found = [one for one in found if re.search(r"[(\[][^)\]]*$", rest[: one.start()])] or found
    symbols = {one[one.lastindex or 0] for one in found}
    if not symbols:
        return Worded(whole)
    symbol = symbols.pop()
    symbol = {"watts": "w", "amps": "a", "degc": "c", "degf": "f", "degk": "k"}.get(symbol, symbol)
    # "°C x 10" can only be tenths, but "kW x 10" may mean either way.
    if symbols or (times and symbol not in "cfk"):
        return Worded(whole, "?", firm=False)
    for one in reversed(found):
        rest = f"{rest[: one.start()]} {rest[one.end() :]}"
    stem = "".join(word for word in words_of(rest) if word not in _FILLERS)
    return Worded(stem, symbol, multiple / int(times[1]) if times else multiple, firm)

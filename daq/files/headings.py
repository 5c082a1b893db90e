"""A column's heading, parted into its name and its unit."""

import functools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from towlab.daq.units import quantity_of, tabled

# Units of things that towlab only carries along, and so has no quantity for.
_OTHER_UNIT = re.compile(
    r"[mµμu]?V/V|[mµμu]m/m|mm/mm|[µμu]ε|[mk]A|k?(Ohm|Ω)|m?bar|hPa|m[NJW]|M[NJW]|kJ/m[2²]|k?N/m?m"
    r"|counts?|cycles|segments|d|dB"
)
_FULL_WIDTH = str.maketrans("（）［］", "()[]")
_BRACKETS = re.compile(r"(.*?)[\s_]*(?:\[([^\[\]]*)\]|\{([^{}]*)\})(.*)", re.DOTALL)
_PARENTHESES = re.compile(r"(.*?)[\s_]*\(((?:[^()]|\([^()]*\))*)\)", re.DOTALL)
_BREAK = re.compile(r"\s+(?:in|en)\s+|_in_|\s*[,/]\s*|[\s_]+", re.IGNORECASE)
_POWER = r"(10{1,6}|10\^[1-9]|10[²³]|1e[1-9])"
_FACTOR = (
    re.compile(rf"{_POWER}[\s_*·×.]*(?:x[\s_]+)?(?P<name>[^\W\d].*)", re.IGNORECASE),
    re.compile(rf"(?P<name>.+?)[\s_]*[x*·×][\s_]*{_POWER}", re.IGNORECASE),
)


@functools.lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    if text.isdigit() or text.lower() in ("of", "none"):
        return False
    return quantity_of(text) is not None or _OTHER_UNIT.fullmatch(text) is not None


def unbracketed(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def _endings(text: str) -> Iterator[tuple[str, str, str]]:
    """Each way to part `V_m_s` into a name, a break and a unit, the longest unit first."""
    for match in _BREAK.finditer(text):
        if match.start() and 0 < len(ending := text[match.end() :]) <= 20:
            ending = re.sub("_per_", "/", ending, flags=re.IGNORECASE)
            for unit in (ending.replace("_", "/"), ending):
                if is_unit(unit):
                    yield text[: match.start()], match[0], unit
                    break


def _is_surely_unit(name: str, gap: str, unit: str) -> bool:
    """One letter is as often a subscript or a label: R_T, V_m, Probe C."""
    if len(unit) > 1 or unit in "%°":
        return unit.lower() not in ("min", "in", "kt", "ps", "cv")
    if unit in "CKFckf":
        return re.search(r"temp|(^|[\W_])t$", name, re.IGNORECASE) is not None
    if len(name) == 1 and gap == "_":
        return unit in "NJ" or f"{name}{unit}".lower() in ("ts", "xm", "ym", "zm", "hm", "lm")
    return unit in "NJms" or (gap != " " and unit in "njMSV")


@dataclass(frozen=True)
class Heading:
    """`text` is as in the file. `bare` is that less a unit in brackets or on a row of its own,
    which is then `stated`. `name` and `unit` go further, and take `_mm` for a unit too.
    """

    text: str
    bare: str
    stated: str
    name: str
    unit: str

    def readings(self, quantity: str | None) -> Iterator[tuple[str, str, float]]:
        """(name, unit, factor) that it may mean, given what is wanted: `10KQ` is 10 times KQ."""
        yield self.bare, self.stated, 1.0
        if not self.stated and (match := _PARENTHESES.fullmatch(self.bare)):
            yield match[1], match[2], 1.0
        if quantity and not self.stated:
            for name, _, unit in _endings(self.bare):
                is_subscript = unit == "T" or (len(name) == 1 and unit in "tg")
                if tabled(unit, quantity) and not is_subscript:
                    yield name, unit, 1.0
        if self.name != self.bare:
            yield self.name, self.unit, 1.0
        for pattern in _FACTOR if quantity == "number" else ():
            if match := pattern.fullmatch(self.bare):
                power = next(group for group in match.groups() if group != match["name"])
                power = power.replace("²", "^2").replace("³", "^3").replace("0^", "e")
                yield match["name"], self.stated, float(power)


def parse_heading(text: str, unit: str = "") -> Heading:
    """`unit` is from a row of units, if there is one."""
    text = re.sub(r"[\s\x00-\x1f]", " ", text.replace("\r\n", " ")).strip()[:200]
    bare = text = text.translate(_FULL_WIDTH)
    stated = unbracketed(unit.translate(_FULL_WIDTH))
    if stated in ("-", "–", "—", "/"):  # says less than a unit in the name
        named = parse_heading(text)
        return named if named.unit else replace(named, stated="-", unit="-")
    if (match := _BRACKETS.fullmatch(text)) and match[1] and not (match[2] or "").isdigit():
        bare, stated = match[1] + match[4], stated or (match[2] or match[3] or "").strip()
    elif match and match[2] == "1" and match[1][-1:].isalpha() and " [" in text:
        bare = match[1]
    elif (match := _PARENTHESES.fullmatch(text)) and match[1] and is_unit(match[2].strip()):
        bare, stated = match[1], stated or match[2].strip()
    if not stated:
        for name, gap, ending in _endings(bare):
            if _is_surely_unit(name, gap, ending):
                is_scale = ending in ("C", "c", "F", "f")
                return Heading(text, bare, "", name, f"°{ending.upper()}" if is_scale else ending)
            break
    return Heading(text, bare, stated, bare, stated)


def distinct(headings: Sequence[Heading]) -> list[Heading]:
    """Columns of one name keep their unit in it, and failing that are numbered."""
    counts = Counter(heading.name for heading in headings)
    result: dict[str, Heading] = {}
    for heading in headings:
        name = first = heading.name if counts[heading.name] == 1 else heading.text
        copy = 1
        while name in result:
            name = f"{first} #{(copy := copy + 1)}"
        result[name] = replace(heading, name=name)
    return list(result.values())

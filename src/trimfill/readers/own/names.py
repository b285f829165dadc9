"""The names and words of names.toml, and how a user refers to a column."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from trimfill.arrays import Flags
from trimfill.readers.formats.sheets import Words
from trimfill.readers.raw import plain_name, texts
from trimfill.text import folded

_DATA = tomllib.loads(files(__package__).joinpath("names.toml").read_text(encoding="utf-8"))


@cache
def expanded(line: str) -> frozenset[str]:
    """The names that a line of the data stands for."""
    names: set[str] = set()
    for name in line.split():
        if "+" in name:
            firsts, seconds = map(expanded, name.split("+"))
            names |= {both for one in firsts for two in seconds for both in (one + two, two + one)}
        elif found := re.fullmatch(r"(.*)\{(\w+)\}(.*)", name):
            names |= {found[1] + word + found[3] for word in expanded(_DATA["words"][found[2]])}
        else:
            names.add(name)
    return frozenset(names)


ROLES = tuple(_DATA["usual"] | _DATA["loose"])
VALUE_ROLES = ("control", "treated")
LABEL_ROLES: list[str] = _DATA["labels"]
NUMBER_ROLES = tuple(r for r in ROLES if r not in (*LABEL_ROLES, *VALUE_ROLES, "arm", "include", "exclude"))
WHOLE_ROLES = tuple(role for role in ROLES if re.fullmatch(r"(n|(non)?events)[12]?", role))
RATIO_MEASURES = ("logOR", "RR", "HR", "PETO", "ROM", "IRR")
RATIO_NAMES, LOG_NAMES, SHORT_NAMES = map(expanded, ("{ratio}", "{logged}", "{short}"))
USUAL = {role: list(map(expanded, _DATA["usual"].get(role, ()))) for role in ROLES}
LOOSE = {role: list(map(expanded, _DATA["loose"].get(role, ()))) for role in ROLES}
OF_ROLE = {role: frozenset[str]().union(*USUAL[role], *LOOSE[role]) for role in ROLES}
OF_AN_ARM = {name: role for role, line in _DATA["of_an_arm"].items() for name in expanded(line)}
ANSWERS = {
    role: {"": ""} | {word: meaning for meaning, line in lines.items() for word in expanded(line)}
    for role, lines in _DATA["answers"].items()
}
MEASURE_WORDS = {word: measure for measure, line in _DATA["measures"].items() for word in line.split()}
KINDS, MISSING_CODES, DITTO = _DATA["kinds"], _DATA["missing_codes"], _DATA["ditto"]
_SIGNS = {ord(sign): f" {word} " for word, signs in _DATA["signs"].items() for sign in signs}
QUANTITIES: dict[str, str] = _DATA["quantities"]
PATTERNS = {kind: "".join(pattern.split()) for kind, pattern in _DATA["patterns"].items()}
_BETWEEN_WORDS = r"(?:[[:punct:]\s\x{2000}-\x{206F}（）：。]+)"
_ALL = frozenset[str]().union(*OF_ROLE.values())
# The names by which a header is found. Letters and everyday words are left out, as cells hold them too.
DATA_NAMES = frozenset(
    name
    for role in NUMBER_ROLES
    for name in OF_ROLE[role] - expanded("{everyday}")
    if len(name) > 3 or re.fullmatch(r"[rx]i|[xt][12]i", name) or any(name in line for line in USUAL[role])
)
KNOWN_NAMES = DATA_NAMES.union(*(line for role in LABEL_ROLES if role != "published" for line in USUAL[role]))


@cache
def cell_pattern(name: str) -> str:
    return re.sub(r"<(\w+)>", lambda found: cell_pattern(found[1]), _DATA["cells"][name])


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """A name or a cell in lower case, with _ between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", normalize("NFKC", text[:200]).translate(_SIGNS))
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


def says(kind: str, text: str) -> bool:
    return re.search(PATTERNS[kind], words_of(text)) is not None


def cells_say(kind: str, cells: Words, without: str = "") -> Flags:
    """Which cells match a pattern of names.toml, once what matches `without` is taken out of them."""
    codes, distinct = pd.factorize(cells)
    if len(distinct) <= 500:
        return np.asarray(np.array([says(kind, re.sub(without, "", cell)) for cell in distinct], bool)[codes])
    # For many cells Arrow is far quicker, and it is quicker to widen the pattern than to reword each cell.
    pattern = PATTERNS[kind].replace("^", "^_*").replace("$", "_*$").replace("_", _BETWEEN_WORDS)
    text = pc.replace_substring_regex(texts(distinct), without, "") if without else texts(distinct)
    return np.asarray(pc.match_substring_regex(text, pattern, ignore_case=True).take(codes))


def meanings(cells: Words, role: str) -> Words:
    """What each cell of a `measure`, `side` or `published` column says; ? for a word that is not known."""
    codes, distinct = pd.factorize(cells)
    # A column with gaps is often written as 1.0 and 0.0.
    plain = (re.sub(r"[.,]0+$", "", w) if re.search(r"\d", w) else plain_name(w) for w in distinct)
    if role == "measure":
        words = [MEASURE_WORDS.get(re.sub("^(log|ln)", "", plain_name(word)), "") for word in plain]
    else:
        words = [ANSWERS[role].get(word, "?") for word in plain]
    return np.asarray(np.array(words, str)[codes])


def ratio_rows(stated: Words) -> Flags:
    """In a table of ratios, every row but those that its measure column calls differences."""
    return np.isin(stated, ("", *RATIO_MEASURES))


@lru_cache(maxsize=4096)
def named_after(effect: str, role: str) -> frozenset[str]:
    """The names for the variance, standard error or a limit of the effect with this plain name."""
    logs = [f"log{effect}", f"ln{effect}"] if effect in RATIO_NAMES and role in ("vi", "sei") else []
    # As `adjusted lower` belongs to `adjusted HR`.
    rests = {strip(ratio) for ratio in RATIO_NAMES for strip in (effect.removesuffix, effect.removeprefix)}
    stems = [effect, *logs, *(rest for rest in rests if len(rest) > 3)]
    affixes = expanded(_DATA["affixes"][role])
    return frozenset(name for stem in stems for affix in affixes for name in (stem + affix, affix + stem))


def is_known(name: str, beside: Sequence[str] = ()) -> bool:
    """Whether a plain name could have any role, in a header with these names."""
    effects = [each for each in beside if each and each in name and each != name]
    after = (named_after(each, role) for each in effects for role in _DATA["affixes"])
    return name in _ALL or any(name in each for each in after)


def positions_named(header: Sequence[str], name: str) -> list[int]:
    """The columns that answer to what a user typed. NAME#2 is the second of that name, and #7 the seventh."""
    exact = [i for i, given in enumerate(header) if given == name]
    if not exact and (numbered := re.fullmatch(r"(.*)#([1-9]\d{0,5})", name, re.DOTALL)):
        among = positions_named(header, numbered[1]) if numbered[1] else list(range(len(header)))
        exact = among[int(numbered[2]) - 1 :][:1]
    return exact or [i for i, given in enumerate(header) if plain_name(given) == plain_name(name)]


def reference(header: Sequence[str], position: int) -> str:
    """What to type for this column and no other."""
    name = folded(header[position])
    among = positions_named(header, name)
    if not name or not name.isprintable() or position not in among:
        return f"#{position + 1}"
    return name if len(among) == 1 else f"{name}#{among.index(position) + 1}"


def some_of(words: Iterable[str], most: int = 6) -> str:
    shown = [repr(word[:40]) for word in words]
    return ", ".join(shown[:most]) + f" and {len(shown) - most:,} more" * (len(shown) > most)


def columns_of(header: Sequence[str]) -> str:
    return f"the columns are {some_of(filter(None, header), 30)}"


def inferred_names(header: Sequence[str]) -> dict[int, str]:
    """Known names for the columns that need rewording, or whose meaning shows only from their neighbours."""
    plain, inferred = list(map(plain_name, header)), {}
    for i, name in enumerate(header):
        words = re.sub(r"(^|_)no_of_", "_", words_of(name)).split("_")
        short = "".join(word for word in words if word not in expanded("{filler}"))
        capital = re.sub(r"\bn\b", "N", name)
        is_count = any(plain[i] in OF_ROLE[role] or short in OF_ROLE[role] for role in WHOLE_ROLES)
        if is_count and "%" in name and not says("n", name):
            inferred[i] = f"{short}percent"
        elif capital != name and capital in header and "r" not in plain:  # beside N, n counts the events
            inferred[i] = plain_name(re.sub(r"\bn\b", "events", name))
        elif short != plain[i] and not is_known(plain[i]) and is_known(short, plain):
            inferred[i] = short
        elif plain[i] in expanded("{last_resort}"):
            inferred[i] = plain[i]
    # Beside Me, Mc and Sc, as in the book of the R package meta, Se is the experimental arm's SD.
    if {"me", "se", "mc", "sc"} <= set(plain):
        found = [i for i, name in enumerate(plain) if name == "se"]
        inferred[min(found, key=lambda i: abs(i - plain.index("me")))] = "sde"
    if all(plain.count(cell) == 1 for cell in "abcd"):
        inferred |= {plain.index(cell): f"{cell}i" for cell in "abcd"}
    return inferred


def columns_mentioned(header: Sequence[str], name: str) -> list[int]:
    """Every column that answers to what the user typed, or to one of its parts in A+B or A,B."""
    parts = [name, *parts_of(header, name)] if name else []
    return list(dict.fromkeys(i for part in parts for i in positions_named(header, part)))


def parts_of(header: Sequence[str], name: str) -> list[str]:
    for sign in re.finditer("[+,]", name) if name not in header else ():
        if sign.start() and positions_named(header, name[: sign.start()]):
            return [name[: sign.start()], *parts_of(header, name[sign.end() :])]
    return [name]


def recognised_columns(header: Sequence[str]) -> set[int]:
    """The columns whose names could mean something."""
    plain, others = list(map(plain_name, header)), "|".join(PATTERNS[kind] for kind in _DATA["always_read"])
    named = (i for i, name in enumerate(plain) if is_known(name, plain) or re.fullmatch(others, name))
    return {*named, *inferred_names(header)}

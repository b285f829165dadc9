"""The names that people give to columns and measures. What a column means is decided in `meaning`."""

import re
from collections.abc import Sequence

from trimfill.errors import TrimfillError
from trimfill.readers.raw import plain_name
from trimfill.text import folded

_ARMS = {
    "1": "1 e t treat treatment treated experimental exp intervention group1 arm1",
    "2": "2 c ctrl control controls comparator placebo group2 arm2",
}
_OTHER_ARMS = {"1": "trt tx int ti ei expt", "2": "con cont contr ctl ctr ci"}
_RATIOS = "or rr hr irr ratio oddsratio riskratio relativerisk hazardratio rateratio"
_LOW, _HIGH = "low lower lo lb ll", "high upper hi ub ul"
_LIMITS = "{} ci{} {}ci {}limit {}bound {}cl 95ci{} {}95ci {}95 ci95{} ci{}95"


def _joined(first: str, second: str) -> str:
    """Each word of one list with each of the other, either way round."""
    return " ".join(f"{one}{two} {two}{one}" for one in first.split() for two in second.split())


def _limits(words: str) -> str:
    return " ".join(form.format(word) for word in words.split() for form in _LIMITS.split())


def _of_arms(role: str, first: str, second: str, quantities: str) -> dict[str, tuple[str, str]]:
    own = {"1": first, "2": second}
    return {role + arm: (role + arm, f"{own[arm]} {_joined(quantities, _ARMS[arm])}") for arm in "12"}


def _loosely_of_arms(role: str, first: str, second: str, quantities: str) -> dict[str, tuple[str, str]]:
    own = {"1": first, "2": second}
    return {role + arm: (own[arm], _joined(quantities, f"{_ARMS[arm]} {_OTHER_ARMS[arm]}")) for arm in "12"}


_LOG_RATIOS = " ".join(log + ratio for log in ("log", "ln") for ratio in _RATIOS.split())

# For each role, groups of names from the most telling to the least. Two of one group are ambiguous.
_USUAL = {
    "analysis_id": ("analysisid", "metaanalysisid maid", "metaanalysis analysis ma"),
    "study": (
        *("study", "studlab", "slab", "metastudylabel", "studylabel", "studyname", "studyid", "label"),
        *("author", "authors", "trial", "name"),
    ),
    "yi": (
        "yi",
        "te metaes",
        f"effect effectsize es estimate effectestimate {_LOG_RATIOS} md smd stdmdiff meandifference "
        "hedgesg cohensd",
        "y g",
        _RATIOS,
    ),
    "vi": ("vi", "variance var samplingvariance", "v"),
    "sei": ("sei", "sete metase", f"se standarderror stderr stderror {_joined('se', _LOG_RATIOS)}"),
    "ci_low": ("metacil", f"{_limits(_LOW)} lcl lci cil cistart conflow"),
    "ci_high": ("metaciu", f"{_limits(_HIGH)} ucl uci ciu ciend confhigh"),
    **_of_arms("events", "ai tpos", "ci cpos", "event events cases"),
    **_of_arms("nonevents", "bi tneg", "di cneg", "nonevents"),
    **_of_arms("n", "n1i", "n2i", "n total"),
    **_of_arms("mean", "m1 m1i", "m2 m2i", "mean"),
    **_of_arms("sd", "sd1i", "sd2i", "sd"),
    "n": ("n", "ni samplesize metastudysize"),
    "review": ("review",),
    "outcome_name": ("outcomename",),
    "measure": ("measure",),
    "side": ("side",),
    "published": ("published", "ispublished"),
    "group": (),
}
# Abbreviations, and names that are often something else. They make a form only if the usual ones do not.
_LOOSE = {
    "study": (
        *("idstudy", "studyno", "studynr", "studynumber", "authoryear", "firstauthor", "authorname"),
        *("paper", "paperid", "article", "articleid", "reference", "citation", "fullcitation", "id"),
    ),
    "yi": (
        "hedgessg hedgeg hedgesd cohend effsize effectsizes stddiffinmeans meandiff wmd lnrom logrom lrr "
        f"logresponseratio fisherz fishersz {_joined('es effectsize', 'd g')}",
        "d b beta coef coeff coefficient est eff theta diff zr pcc rd",
    ),
    "vi": ("sampvar samplevar",),
    "sei": ("sterr sterror standarderr standarderrors serr",),
    **_loosely_of_arms("events", "ee x1i", "ec x2i", "event events cases dead death deaths responders"),
    **_loosely_of_arms("n", "", "", "n total tot samplesize"),
    **_loosely_of_arms("mean", "", "", "m mean avg"),
    **_loosely_of_arms("sd", "", "sc", "sd stdev stddev"),
    **_loosely_of_arms("se", "se1", "se2", "se sem"),
    **_loosely_of_arms("time", "time1 t1i", "time2 t2i", "time persontime personyears pyears py"),
    "r": ("r ri", "cor corr correlation pearsonr pearsonsr correlationcoefficient"),
    "events": ("events event xi", "cases"),
    "nonevents": ("nonevents mi",),
    "n": ("total ntotal totaln totalsamplesize nobs",),
    "o_e": ("oe ome ominuse",),
    "o_e_variance": ("oevariance", "v var variance"),
    "measure": (
        "outcomemeasure effectmeasure summarymeasure sm",
        "effecttype estype effectsizetype measuretype esmeasure metric",
    ),
    "published": ("publicationstatus pubstatus",),
    "year": ("year", "studyyear publicationyear pubyear yearofpublication yearpublished"),
}
# What is added to an effect's own name, as in se_estimate or or.lb.
_AFFIXES = {
    "vi": "v vi var variance",
    "sei": "se sei stderr sterr stderror standarderror",
    "ci_low": f"{_limits(_LOW)} lci lcl",
    "ci_high": f"{_limits(_HIGH)} uci ucl",
}
_MEASURE_WORDS = {
    "logOR": "or oddsratio",
    "RR": "rr riskratio relativerisk",
    "HR": "hr hazardratio",
    "RD": "rd riskdifference",
    "PETO": "peto petoor petooddsratio",
    "MD": "md wmd meandifference",
    "SMD": "smd stdmeandifference standardizedmeandifference standardisedmeandifference",
    "ROM": "rom ratioofmeans responseratio",
    "IRR": "irr rateratio incidencerateratio",
    "ZCOR": "zcor",
    "PLO": "plo",
}

ROLES = tuple(_USUAL | _LOOSE)
TEXT_ROLES = (
    "analysis_id",
    "study",
    "review",
    "outcome_name",
    "measure",
    "side",
    "published",
    "group",
    "year",
)
WHOLE_ROLES = tuple(role for role in ROLES if re.fullmatch(r"(n|(non)?events)[12]?", role))
RATIO_NAMES = frozenset(_RATIOS.split())
LOG_NAMES = frozenset(f"yi te metaes {_LOG_RATIOS} lnrom logrom lrr logresponseratio".split())
SHORT_NAMES = frozenset(("y", "g", "v", "ratio"))
CORRELATION_NAMES = frozenset(f"{' '.join(_LOOSE['r'])} rho pcc".split())
RATIO_MEASURES = ("logOR", "RR", "HR", "PETO", "ROM", "IRR")
USUAL_NAMES = {role: [frozenset(group.split()) for group in _USUAL.get(role, ())] for role in ROLES}
LOOSE_NAMES = {role: [frozenset(group.split()) for group in _LOOSE.get(role, ())] for role in ROLES}
# These mark a header. Letters and everyday words are as likely to be cells of a row below it.
KNOWN_NAMES = frozenset(
    {name for role in ROLES if role != "published" for group in USUAL_NAMES[role] for name in group}
    | {
        name
        for role in ROLES
        if role not in TEXT_ROLES
        for group in LOOSE_NAMES[role]
        for name in group
        if len(name) > 3 or re.fullmatch(r"[rx]i|[xt][12]i", name)
    }
) - {"cases", "total", "event", "events", "correlation", "beta"}


def plain_names(header: Sequence[str]) -> list[str]:
    names = [plain_name(name) for name in header]
    # Beside Me, Mc and Sc, as in the book of the R package meta, Se is the experimental arm's SD.
    if {"me", "se", "mc", "sc"} <= set(names):
        found = [i for i, name in enumerate(names) if name == "se"]
        names[min(found, key=lambda i: abs(i - names.index("me")))] = "sde"
    return names


def names_data(header: Sequence[str]) -> bool:
    """Whether any column has a known name for numbers, as the first line of prose has not."""
    groups = (USUAL_NAMES[role] + LOOSE_NAMES[role] for role in ROLES if role not in TEXT_ROLES)
    known = KNOWN_NAMES.intersection(plain_names(header))
    return any(known & group for of_role in groups for group in of_role)


def named_after(effect: str, role: str) -> frozenset[str]:
    """The names for the variance, standard error or a limit of the effect with this plain name."""
    logs = f" log{effect} ln{effect}" if effect in RATIO_NAMES and role in ("vi", "sei") else ""
    return frozenset(_joined(effect + logs, _AFFIXES[role]).split())


def is_known(name: str, beside: Sequence[str]) -> bool:
    """Whether a plain name could have any role, in a header with these names."""
    effects = [each for each in beside if each and each in name and each != name]
    return any(name in group for role in ROLES for group in USUAL_NAMES[role] + LOOSE_NAMES[role]) or any(
        name in named_after(effect, role) for effect in effects for role in _AFFIXES
    )


def measure_named(word: str) -> str:
    """The measure that a cell names, logged or not; or nothing."""
    plain = re.sub(r"^(log|ln)", "", plain_name(word))
    return next((measure for measure, words in _MEASURE_WORDS.items() if plain in words.split()), "")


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


def columns_of(header: Sequence[str]) -> str:
    shown = [repr(name[:40]) for name in header if name]
    more = f" and {len(shown) - 30:,} more" if len(shown) > 30 else ""
    return "the columns are " + ", ".join(shown[:30]) + more


def no_such_column(header: Sequence[str], role: str, name: str) -> TrimfillError:
    from difflib import get_close_matches

    close = "".join(f" (the nearest is {near!r})" for near in get_close_matches(name, header, 1))
    return TrimfillError(f"there is no column {name!r} to take for {role}{close}; {columns_of(header)}")

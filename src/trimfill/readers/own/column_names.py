"""The usual names of the columns of a user's own table, and the choice among those that a header offers."""

from collections.abc import Mapping, Sequence

from trimfill.errors import TrimfillError
from trimfill.readers.raw import plain_name

_ARM_WORDS = {
    "1": (
        "1",
        "e",
        "t",
        "treat",
        "treatment",
        "treated",
        "experimental",
        "exp",
        "intervention",
        "group1",
        "arm1",
    ),
    "2": ("2", "c", "ctrl", "control", "controls", "comparator", "placebo", "group2", "arm2"),
}
_RATIOS = "or rr hr irr ratio oddsratio riskratio relativerisk hazardratio rateratio"
_LOG_RATIOS = " ".join(log + ratio for log in ("log", "ln") for ratio in _RATIOS.split())


def _of_arm(arm: str, quantities: str) -> str:
    pairs = ((quantity, word) for quantity in quantities.split() for word in _ARM_WORDS[arm])
    return " ".join(f"{quantity}{word} {word}{quantity}" for quantity, word in pairs)


def _of_limit(words: str) -> str:
    forms = (
        "{}",
        "ci{}",
        "{}ci",
        "{}limit",
        "{}bound",
        "{}cl",
        "95ci{}",
        "{}95ci",
        "{}95",
        "ci95{}",
        "ci{}95",
    )
    return " ".join(form.format(word) for word in words.split() for form in forms)


# For each role, groups of names from the most telling to the least. Two of one group are ambiguous.
_NAMES = {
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
    "sei": (
        "sei",
        "sete metase",
        "se standarderror stderr stderror " + " ".join(f"se{name} {name}se" for name in _LOG_RATIOS.split()),
    ),
    "ci_low": ("metacil", _of_limit("low lower lo lb ll") + " lcl lci cil cistart conflow"),
    "ci_high": ("metaciu", _of_limit("high upper hi ub ul") + " ucl uci ciu ciend confhigh"),
    "events1": ("events1", "ai tpos " + _of_arm("1", "event events cases")),
    "events2": ("events2", "ci cpos " + _of_arm("2", "event events cases")),
    "nonevents1": ("bi tneg " + _of_arm("1", "nonevents"),),
    "nonevents2": ("di cneg " + _of_arm("2", "nonevents"),),
    "n1": ("n1", "n1i " + _of_arm("1", "n total")),
    "n2": ("n2", "n2i " + _of_arm("2", "n total")),
    "mean1": ("mean1", "m1 m1i " + _of_arm("1", "mean")),
    "mean2": ("mean2", "m2 m2i " + _of_arm("2", "mean")),
    "sd1": ("sd1", "sd1i " + _of_arm("1", "sd")),
    "sd2": ("sd2", "sd2i " + _of_arm("2", "sd")),
    "n": ("n", "ni samplesize metastudysize"),
    "review": ("review",),
    "outcome_name": ("outcomename",),
    "measure": ("measure",),
    "side": ("side",),
    "group": (),
}
_GROUPS = {role: [frozenset(group.split()) for group in groups] for role, groups in _NAMES.items()}

ROLES = tuple(_NAMES)
RATIO_NAMES = frozenset(_RATIOS.split())
KNOWN_NAMES = frozenset(name for groups in _GROUPS.values() for group in groups for name in group)


def mapped_columns(header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, int]:
    """The position of each column that the user named. An empty name says that no column has that role."""
    positions = {}
    for role, name in mapping.items():
        if name:
            exact = [i for i, given in enumerate(header) if given == name]
            found = exact or [i for i, given in enumerate(header) if plain_name(given) == plain_name(name)]
            if len(found) != 1:
                fault = "more than one column" if found else "no column"
                raise TrimfillError(f"there is {fault} {name!r} to take for {role}; {columns_of(header)}")
            positions[role] = found[0]
    return positions


def usual_column(header: Sequence[str], role: str, taken: Sequence[int]) -> int | None:
    """The position of the column whose name is usual for `role`, if there is one."""
    for group in _GROUPS[role]:
        found = [i for i, name in enumerate(header) if plain_name(name) in group and i not in taken]
        if len(found) > 1:
            first, second = (header[i] for i in found[:2])
            raise TrimfillError(f"both {first!r} and {second!r} could be {role}; {how_to_map(role, first)}")
        if found:
            return found[0]
    return None


def how_to_map(role: str, name: str) -> str:
    return f"name the column with --column {role}={name!r} (the `columns` setting)"


def columns_of(header: Sequence[str]) -> str:
    shown = [repr(name[:40]) for name in header if name]
    return "the columns are " + ", ".join(shown[:30]) + (" and more" if len(shown) > 30 else "")

"""RevMan 5 XML. Damage is mended only where the meaning is certain; entities are never expanded."""

import codecs
import html.entities
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from lxml import etree

from trimfill.errors import TrimfillError
from trimfill.readers.cochrane.benefit import missing_side
from trimfill.readers.cochrane.columns import published_of, reading_of
from trimfill.readers.formats import decoding
from trimfill.readers.formats.entries import Entry
from trimfill.readers.raw import Document, NotData, Raw, review_identity, texts, variance_of, years_in
from trimfill.text import folded

_PRINTED = {"printed": "EFFECT_SIZE", "printed_low": "CI_START", "printed_high": "CI_END"}
_SHARED = {"n1": "TOTAL_1", "n2": "TOTAL_2", **_PRINTED}
_ATTRIBUTES = {
    "DICH": {"events1": "EVENTS_1", "events2": "EVENTS_2", **_SHARED},
    "CONT": {"mean1": "MEAN_1", "sd1": "SD_1", "mean2": "MEAN_2", "sd2": "SD_2", **_SHARED},
    "IV": {"yi": "ESTIMATE", "se": "SE", **_SHARED},
    "IPD": {"o_e": "O_E", "variance": "VAR", **_SHARED},
}
_LABELS = ("GROUP_LABEL_1", "GROUP_LABEL_2", "GRAPH_LABEL_1", "GRAPH_LABEL_2")
_DECLARATION = re.compile(r"\s*<\?xml[^>]{0,200}\?>")
_AMPERSAND = re.compile(r"&(?!#\d+;|#x[\da-fA-F]+;|(?:amp|lt|gt|quot|apos);)(\w{1,32};)?")
_ILLEGAL = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]|&#(?:[0-8]|1[124-9]|2\d|3[01]);")


def revman_xml_document(entry: Entry, encoding: str | None) -> Document:
    notices: list[str] = []
    root = _parse(_decode(entry.content(), encoding, notices), notices)
    review, version = review_identity(entry.name, root.get("DOI", ""))
    if root.get("TYPE") == "DIAGNOSTIC":
        return Document(entry.place, "revman-xml", review, version, reason="diagnostic_review")
    return Document(entry.place, "revman-xml", review, version, [_raw(root)], notices)


def _decode(content: bytes, given: str | None, notices: list[str]) -> str:
    encoding = decoding.marked_encoding(content[:4096]) or given or "utf-8"
    declared = re.match(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]+)", content)
    try:
        return content.decode(encoding)
    except UnicodeError:
        # An editor that saves as UTF-8 leaves the old declaration, so it counts only when UTF-8 fails.
        if declared and not given:
            encoding = _known_encoding(declared[1].decode())
    if encoding.startswith("utf-8"):
        notices.append(decoding.GUESSED)
    try:
        return content.decode(encoding, decoding.error_handling(encoding))
    except UnicodeError as error:
        raise decoding.undecodable(encoding, error) from None


def _known_encoding(declared: str) -> str:
    try:
        "".encode(declared)
    except (LookupError, UnicodeError):
        raise TrimfillError(f"it declares the unknown encoding {declared!r}") from None
    name = codecs.lookup(declared).name
    # Windows calls its own encoding Latin-1. A declaration that could be read as ASCII is not in UTF-16.
    return "cp1252" if name == "iso8859-1" else "utf-8" if name.startswith(("utf", "ascii")) else name


def _parse(text: str, notices: list[str]) -> Any:
    if "<COCHRANE_REVIEW" not in text:
        if re.search(r"<(!doctype html|html|body)\b", text[:4096], re.IGNORECASE):
            raise NotData("it is a web page, not a review; download it again")
        raise NotData("it is not RevMan 5 XML")
    if "<!ENTITY" in text:
        raise TrimfillError("it declares XML entities, which RevMan never does and trimfill never expands")
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    # An embedded figure is one long text, which libxml2 takes past 10 MB only with huge_tree.
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, huge_tree=True
    )
    mended = _ILLEGAL.sub(" ", _AMPERSAND.sub(_mend_ampersand, text))
    try:
        root = etree.fromstring(mended.encode("utf-8", "replace"), parser)
    except etree.XMLSyntaxError as error:
        fault = "damaged" if "</COCHRANE_REVIEW" in text[-4096:] else "cut short"
        raise TrimfillError(f"the XML is {fault}: {folded(str(error.msg))[:200]}") from None
    if root.tag != "COCHRANE_REVIEW":
        raise NotData("it is not RevMan 5 XML")
    if mended != text:
        notices.append("holds bare ampersands or control characters, which were read as text")
    return root


def _mend_ampersand(found: re.Match[str]) -> str:
    known = html.entities.html5.get(found[1] or "")
    return "".join(f"&#{ord(sign)};" for sign in known) if known else f"&amp;{found[1] or ''}"


def _data_elements(root: Any) -> Iterator[tuple[str, Any, Any, Any]]:
    """Each group of studies, with its kind, its comparison and its outcome. The group may be the outcome."""
    for comparison in root.iterfind("ANALYSES_AND_DATA/COMPARISON"):
        for outcome in comparison.iterchildren(*(f"{kind}_OUTCOME" for kind in _ATTRIBUTES)):
            kind = outcome.tag.removesuffix("_OUTCOME")
            for group in (outcome, *outcome.iterchildren(f"{kind}_SUBGROUP")):
                yield kind, comparison, outcome, group


def _raw(root: Any) -> Raw:
    studies = {study.get("ID"): study.attrib for study in root.iter("STUDY")}
    lines, words, numbers = [], [], []
    for kind, comparison, outcome, group in _data_elements(root):
        keys = {"comparison": _number(comparison, "NO"), "outcome": _number(outcome, "NO")}
        keys["subgroup_number"] = 0.0 if group is outcome else _number(group, "NO")
        keys["totalled"] = float(outcome.get("TOTALS") not in ("SUB", "NO"))
        keys["swapped"] = float(outcome.get("SWAP_EVENTS") == "YES")
        titles = {"outcome_name": _name(outcome), "subgroup": "" if group is outcome else _name(group)}
        titles["benefit_side"] = missing_side(*(_name(outcome, tag) for tag in _LABELS))
        titles["reading"] = reading_of(kind, outcome.get("EFFECT_MEASURE", ""))
        for element in group.iterchildren(f"{kind}_DATA"):
            study = studies.get(element.get("STUDY_ID", ""), {})
            label = folded(study.get("NAME", "")) or element.get("STUDY_ID", "").removeprefix("STD-")
            published = published_of(study.get("DATA_SOURCE", ""))
            lines.append(element.sourceline)
            words.append(titles | {"study": label, "published": published, "year": study.get("YEAR", "")})
            numbers.append(keys | {role: _number(element, name) for role, name in _ATTRIBUTES[kind].items()})
    text = {role: texts(row[role] for row in words) for role in set().union(*words)}
    columns = {role: np.array([row.get(role, np.nan) for row in numbers]) for role in set().union(*numbers)}
    raw = Raw(np.array(lines, np.int64), text, columns)
    raw.numbers["vi"] = variance_of(raw.number("se"))
    raw.numbers["year"] = years_in(raw.texts.pop("year", raw.text("year")))
    return raw


def _name(element: Any, tag: str = "NAME") -> str:
    name = element.find(tag)
    return "" if name is None else folded("".join(name.itertext()))


def _number(element: Any, attribute: str) -> float:
    value = element.get(attribute)
    try:
        return float(value)
    except (TypeError, ValueError):
        if value is None or not value.strip():
            return np.nan
        problem = f"line {element.sourceline}: {attribute} is {value[:60]!r}, not a number"
        raise TrimfillError(problem) from None

"""The parts of an .xlsx or .xlsb file, which the Open Packaging Conventions tie together."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping
from html import escape
from urllib.parse import unquote

from batchstat.formats.tables.sources.workbook.markup import elements

PackageParts = dict[str, bytes]

_TYPES = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_CUSTOMARY = {
    "worksheet": "worksheets/sheet{number}",
    "chartsheet": "chartsheets/sheet{number}",
    "sharedStrings": "sharedStrings",
    "styles": "styles",
}
# No table is on any of these, and chart sheets are the kind that every calamine can list.
_LIKE_CHART_SHEETS = ("dialogsheet", "xlMacrosheet", "xlIntlMacrosheet")


def part_name(member: str) -> str:
    """A zip member's name, without the backslashes or leading slash that some programs write."""
    return member.replace("\\", "/").lstrip("/")


def related(parts: Mapping[str, bytes], source: str) -> dict[str, tuple[str, str]]:
    """What a part refers to: for each identifier, the kind of the other part and its name."""
    names = {_key(name): name for name in parts}
    targets = {}
    for link in _links(parts, source):
        target = link.get("Target", "").replace("\\", "/")
        # A target is relative to its source, but some programs count from the root.
        for folder in (posixpath.dirname(source), ""):
            if (key := _key(posixpath.join("/", folder, target))) in names:
                targets[link.get("Id", "")] = link.get("Type", "").rpartition("/")[2], names[key]
                break
    return targets


def main_part(parts: Mapping[str, bytes]) -> str:
    named = [path for kind, path in related(parts, "").values() if kind == "officeDocument"]
    usual = [path for path in parts if _key(path) in ("xl/workbook.xml", "xl/workbook.bin")]
    return next(iter(named or usual), "")


def rearrange(parts: PackageParts, main: str) -> None:
    """Move the parts to where Excel puts them, since calamine looks for some only there."""
    suffix = ".bin" if main.lower().endswith(".bin") else ".xml"
    links, targets = _links(parts, main), related(parts, main)
    places = {main: f"xl/workbook{suffix}"}
    for number, link in enumerate(links, 1):
        kind, path = targets.get(link.get("Id", ""), ("", ""))
        kind = "chartsheet" if kind in _LIKE_CHART_SHEETS else kind
        if kind in _CUSTOMARY:
            place = places.setdefault(path, f"xl/{_CUSTOMARY[kind].format(number=number)}{suffix}")
            link["Type"], link["Target"] = f"{_TYPES}/{kind}", place.removeprefix("xl/")
    moved = {place: parts.pop(path) for path, place in places.items()}
    root = {"Id": "rId1", "Type": f"{_TYPES}/officeDocument", "Target": places[main]}
    moved |= {_listing(""): _written([root]), _listing(places[main]): _written(links)}
    taken = set(map(_key, moved))
    for path in [path for path in parts if _key(path) in taken]:
        del parts[path]
    parts.update(moved)


def _key(name: str) -> str:
    """A part's name for comparing: in lower case, with escapes such as %20 undone."""
    return posixpath.normpath("/" + unquote(name).lstrip("/")).lower()[1:]


def _listing(source: str) -> str:
    folder, file = posixpath.split(source)
    return posixpath.join(folder, "_rels", f"{file}.rels")


def _links(parts: Mapping[str, bytes], source: str) -> list[dict[str, str]]:
    wanted = _key(_listing(source))
    xml = next((xml for name, xml in parts.items() if _key(name) == wanted), b"")
    return [link for link in elements(xml, b"Relationship") if link.get("TargetMode") != "External"]


def _written(links: list[dict[str, str]]) -> bytes:
    tags = (
        " ".join(f'{key}="{escape(link.get(key, ""))}"' for key in ("Id", "Type", "Target"))
        for link in links
    )
    body = "".join(f"<Relationship {tag}/>" for tag in tags)
    return f"<Relationships>{body}</Relationships>".encode()

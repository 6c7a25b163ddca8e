"""What the name of a column suggests about its role. It is only ever a hint."""

from __future__ import annotations

import re
from enum import Enum, auto
from functools import lru_cache

_BLOCKS = r"(?i)(?<![^\W_])(?:bloc|blk|replic|(?:reps?|repl)(?![^\W\d_]))"
_UNITS = "(batch|lot|litter|dam|dish|plate|flask|tray|cask|chamber|pond)(e?s)?"
_FILLERS = frozenset(["no", "nr", "num", "number", "id", "code", "name", "label", "field", "of"])


class Hint(Enum):
    NONE = auto()
    SERIAL = auto()
    POINT_TYPE = auto()
    NOTE = auto()
    POSITION = auto()
    ROW = auto()
    COLUMN = auto()
    SITE = auto()
    REPLICATE = auto()
    BLOCK = auto()
    WHOLE_PLOT = auto()
    SUBJECT = auto()
    SUBSAMPLE = auto()
    TIME = auto()
    AGE = auto()
    PART = auto()
    OPERATOR = auto()
    TRAIT = auto()
    COVARIATE = auto()
    RESPONSE = auto()
    TREATMENT = auto()
    SETTING = auto()


# These must be the whole name, so that "row spacing" and "plot yield" are not taken for layout.
_WHOLE_NAMES = {
    Hint.SERIAL: "|plot|subplot|parcelle|parzelle|(std|standard|run|test)?order|std|run|obs"
    "|observation|unit|eu|index|serial|record|case|seq|sequence|rownames?|unnamed|barcode",
    Hint.POINT_TYPE: "cent(er|re)(pt|point)|(pt|point|space|build)type|pattern",
    Hint.NOTE: "(notes?|remarks?|comments?|timestamp|datetime|person|recorder|enteredby)",
    Hint.POSITION: "northing|easting|lat|latitude|lon|longitude",
    Hint.ROW: "row|range",
    Hint.COLUMN: "col|column|pass|bed|position|pos",
    Hint.SITE: "(trial)?(site|loc|location|env|environment|county|farm|station|year|yr|season)"
    "|region|expt?|experiment|study|cent(er|re)|ort|jahr|lieu",
    Hint.REPLICATE: "reps?|repl|replicates?|replication|repetition|square|superblock|wdh",
    Hint.BLOCK: "(incomplete|inc|sub|i)?(blocks?|blk|bloc|bloque|bloco)|period",
    Hint.WHOLE_PLOT: "(whole|main)plots?|wp",
    Hint.SUBJECT: "subject|subj|patient|participant|volunteer|animal|(ear)?tag|cow|calf|steer|pig"
    "|sheep|ewe|lamb|dog|rat|mouse|chick|bird|fish|pen|cage|tank|panell?ist|judge|assessor",
    Hint.SUBSAMPLE: "(sub)?sample|specimen|plant|tree|pot|leaf|quadrat|core|reading|repeat|test",
    Hint.TIME: "time|timepoint|(sampling)?date|days?|weeks?|wk|months?|hours?|visit|harvest|cut"
    "|occasion|dap|das|dat",
    Hint.AGE: "age",
    Hint.PART: "part|piece",
    Hint.OPERATOR: "oper|operator|appraiser|inspector",
    Hint.TRAIT: "trait|variable|parameter|analyte|measure|characteristic|attribute|metric",
    Hint.COVARIATE: "x|start(ing)?(weight|wt|mass|height|length|size|count|score|k?g|lbs?|[cm]m)",
    Hint.RESPONSE: "y|value",
}
# These may be any word of the name.
_WORDS = {
    Hint.COVARIATE: "initial|init|baseline|pre(test|score|wt|weight)?|before|covariate|cov",
    Hint.RESPONSE: "yield|yld|response|result|score|rating|outcome|output|strength|gain|count"
    "|purity|quality|defects?|scrap|conversion|absorbance|signal|rendement|ertrag",
    Hint.TREATMENT: "variet(y|ies)|cultivar|gen|geno|genotype|entry|accession|hybrid|clone"
    "|treat|treatment|trt|factor|diet|drug",
    Hint.SETTING: "dose|conc|concentration|temp|temperature|pressure|speed|nitro|nitrogen|spacing",
}


@lru_cache(maxsize=256)
def names_blocks(name: str) -> bool:
    return bool(re.search(_BLOCKS, name))


@lru_cache(maxsize=256)
def names_units(name: str) -> bool:
    """Whether its levels seem to be things that get a treatment or are sampled, as tanks do."""
    hints = Hint.SERIAL, Hint.REPLICATE, Hint.WHOLE_PLOT, Hint.SUBJECT, Hint.SUBSAMPLE
    if re.fullmatch(_UNITS, _whole(_words(name))):
        return True
    return hint_of(name) in hints or hint_of(name.removesuffix("s")) in hints


def _words(name: str) -> list[str]:
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def _whole(words: list[str]) -> str:
    return "".join(word for word in words if word not in _FILLERS)


def hint_of(name: str) -> Hint:
    words = _words(name)
    whole = _whole(words)
    for hint, pattern in _WHOLE_NAMES.items() if words else ():
        if re.fullmatch(pattern, whole):
            return Hint.NONE if words == ["name"] else Hint.SITE if words == ["field"] else hint
    for hint, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return hint
    return Hint.SUBJECT if words[-1:] == ["id"] else Hint.NONE


def stem_of(name: str) -> str | None:
    """What stands before the closing number of a name such as week3 or Rep II."""
    match = re.fullmatch(r"(.*?)[ _.-]*\d+(?:\.\d+)?|(?:(.*?)[ _.-]+)?(?=[IVX])X*I?[VX]?I*", name)
    return match and (match[1] or match[2] or "")

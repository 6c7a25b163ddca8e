"""Reels that a release writes and a later deck reads, and reels from other machines."""

from compat.kinds import punched
from compat.kinds.common import filed, observations, settings
from compat.kinds.punched import deck_of

MARK, ERASE_GAP = bytes(4), b"\xfe\xff\xff\xff"
# Seven-track BCD, in the order of its codes. A tilde stands for a code that is not used here.
BCD = "~1234567890='~~~ /STUVWXYZ~,(~~~-JKLMNOPQR!$*~~~+ABCDEFGHI?.)"
CODES = {
    "ASCII": str.encode,
    "EBCDIC": lambda text: text.encode("cp037"),
    "BCD": lambda text: bytes(map(BCD.index, text)),
}
READING = [["tape", "list", "saved.tap"], ["tape", "dump", "saved.tap"]]


def read_back(_, files):
    """The case's second deck, on the reels that its first one wrote."""
    reels = {name: content for name, content in files.items() if name.endswith(".tap")}
    return reels | {"run.deck": files["next.deck"]} | settings(commands=READING)


def saved_rows(rng):
    program, statements = rng.choice(
        [("LSQRS", "MODEL y = site + x"), ("MLREG", "MODEL y = x\nBY dose")]
    )
    case = filed(rng, program, f"{statements}\nSAVE TAPE=1", *observations(rng))
    mount = "$TAPE 1 FILE=saved.tap\n"
    again = "$EXEC MLREG DATA=TAPE1\nMODEL residual = site + z + dose\nPRINT FITTED\n"
    return case | {"run.deck": mount + case["run.deck"], "next.deck": mount + again}


def stopped_screen(rng):
    mounts = "$TAPE 1 FILE=saved.tap", "$TAPE 2 FILE=sums.tap"
    cards = punched.screen(rng, passes=1)
    return {
        "run.deck": deck_of(*mounts, "$EXEC SCREEN", *cards),
        "next.deck": deck_of(*mounts, "$EXEC SCREEN RESUME=YES", cards[0][:-1] + "3"),
    }


def punched_tensors(rng):
    cards, mount = punched.novan_after_curvln(rng), "$TAPE 7 FILE=saved.tap"
    return {
        "run.deck": deck_of(mount, "$EXEC CURVLN", *cards[:3]),
        "next.deck": deck_of(mount, *cards[3:]),
    }


def _reader(cards):
    return deck_of("$TAPE 1 FILE=saved.tap", "$EXEC CONFOUND", cards[0])


def made_reel(rng):
    cards = punched.confound(rng, source="T")
    label = ["--date", "1964-02-13", "--retain", "30"] * rng.randint(0, 1)
    make = ["tape", "make", "saved.tap", "t.cards", *label]
    return {"t.cards": deck_of(*cards), "next.deck": _reader(cards)} | settings(commands=[make])


def listing_on_tape(rng):
    deck = deck_of("$TAPE 4 FILE=saved.tap", "$EXEC CONFOUND", *punched.confound(rng))
    return {"run.deck": deck} | settings(commands=READING)


def _record(data, kind=0):
    word = (kind << 28 | len(data)).to_bytes(4, "little")
    return word + data + bytes(len(data) % 2) + word


def _records(cards, code="ASCII", factor=1):
    images = [card.ljust(80) for card in cards]
    blocks = ("".join(images[at : at + factor]) for at in range(0, len(images), factor))
    return [_record(CODES[code](block)) for block in blocks]


def archive_reel(rng):
    """Blocked or not, in any code, with standard labels or SIMH's extensions."""
    cards, code = punched.confound(rng, source="T"), rng.choice(sorted(CODES))
    factor = rng.choice([1, 5, 10])
    records = _records(cards, code, factor)
    image = b"".join(records) + MARK
    if code != "BCD" and rng.random() < 0.5:
        first = f"1{'TRIALS':17}00001700010001{'':6} 710320000000"
        second = f"2F{80 * factor:05}00080"
        header = _records(["VOL1000017", f"HDR{first}000000", f"HDR{second}"], code)
        trailer = _records([f"EOF{first}{len(records):06}", f"EOF{second}"], code)
        image = b"".join([*header, MARK, image, *trailer, MARK])
    image = rng.choice([b"", ERASE_GAP, _record(b"Read in 2004", kind=14)]) + image + MARK
    dump = ["tape", "dump", "saved.tap", "--past-end"]
    return {"run.deck": _reader(cards), "saved.tap": image} | settings(commands=[*READING, dump])


def stale_reel(rng):
    """The experiment lies beyond the double tape mark."""
    cards = punched.confound(rng, source="T")
    image = b"".join([*_records(["SOMETHING ELSE"]), MARK, MARK, *_records(cards), MARK, MARK])
    return {"run.deck": _reader(cards), "saved.tap": image}

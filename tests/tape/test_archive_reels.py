"""Reels as other machines and other programs wrote them."""

import io
import random
import shutil
from pathlib import Path

import pytest
from support import DECKS, inline, invoke, rejection

import batchstat
from batchstat.diagnostics import InputError
from batchstat.jobs.common.tensors import tensors_on_tape
from batchstat.tape.cards import CardTape
from batchstat.tape.reel import ReelReader

FAULTS = Path(__file__).with_name("faults")
CARDS = (DECKS / "confound-squared.cards").read_text("utf-8").splitlines()
DECK = (FAULTS / "plain.deck").read_text("utf-8").replace("plain.tap", "r.tap")
MARK, GAP = bytes(4), b"\xfe\xff\xff\xff"

# BCD by the holes of a card: the zone of row 12, 11 or 0, and the sum of the other rows.
FRAMES = {" ": 0o20, "0": 0o12, "+": 0o60, "-": 0o40, "/": 0o21}
for zone, letters in {0: "123456789", 0o60: "ABCDEFGHI", 0o40: "JKLMNOPQR"}.items():
    FRAMES |= {letter: zone + row for row, letter in enumerate(letters, 1)}
FRAMES |= {letter: 0o20 + row for row, letter in enumerate("STUVWXYZ", 2)}
for zone, signs in {0: "0='", 0o60: "?.)", 0o40: "!$*", 0o20: "|,("}.items():
    FRAMES |= {sign: zone + 8 + row for row, sign in enumerate(signs, 2)}

ENCODERS = {
    "ASCII": str.encode,
    "EBCDIC": lambda text: text.encode("cp037"),
    "BCD": lambda text: bytes(FRAMES[char] for char in text),
    "BCD with even parity": lambda text: bytes(
        FRAMES[char] + 64 * (bin(FRAMES[char]).count("1") % 2) for char in text
    ),
}
ebcdic = ENCODERS["EBCDIC"]


def record(data, kind=0):
    word = (kind << 28 | len(data)).to_bytes(4, "little")
    return word + data + bytes(len(data) % 2) + word


def blocks(cards, code="ASCII", factor=1, tail=""):
    images = [card.ljust(80) + tail for card in cards]
    groups = (images[at : at + factor] for at in range(0, len(images), factor))
    return b"".join(record(ENCODERS[code]("".join(group))) for group in groups)


def cards_on(image):
    return list(CardTape(ReelReader.of_file(io.BytesIO(image), "reel")).cards())


def listed(image, *options):
    Path("r.tap").write_bytes(image)
    return invoke("tape", "list", "r.tap", *options).stdout.splitlines()


def labelled(name, data, count, form="F", length=80, expiry="000000", trailer="EOF", code="EBCDIC"):
    """One file with its standard labels."""
    first = f"1{name:17}00001700010001{'':6} 71032{expiry}0"
    second = f"2{form}00800{length:05d}"
    header = blocks([f"HDR{first}000000", f"HDR{second}", "UHL1"], code)
    closing = blocks([f"{trailer}{first}{count:06d}", trailer + second], code)
    return header + MARK + data + MARK + closing + MARK


def volume(*files, code="EBCDIC"):
    return blocks(["VOL1000017"], code) + b"".join(files) + MARK


def listing_from(name):
    shutil.copyfile(FAULTS / f"{name}.tap", "r.tap")
    return batchstat.run(DECK)


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("halfgap", "passed over: 1 erase gap"),
        ("description", "description: read at 556 bpi"),
        ("blocked", "file 1: 21 cards, blocked in 3 records, from: PARAM03"),
        ("ebcdic", "file 1: 21 cards in EBCDIC, from: PARAM03"),
        ("bcd", "file 1: 21 cards in BCD, from: PARAM03"),
    ],
)
def test_the_same_cards_give_the_same_listing(name, found, folder):
    plain, other = listing_from("plain"), listing_from(name)
    assert (other.status, other.listing) == (0, plain.listing)
    assert found in invoke("tape", "list", "r.tap").stdout


def test_what_lies_beyond_the_double_mark_is_read_only_on_request(folder):
    assert "has no experiment '*JHB-2'" in listing_from("stale").listing
    assert invoke("tape", "list", "r.tap").stdout.splitlines() == [
        "file 1: 1 card, from: NEW",
        "not read: more lies beyond the double tape mark. --past-end shows it.",
    ]
    assert invoke("tape", "dump", "r.tap", "2").exit_code == 2
    assert invoke("tape", "dump", "r.tap", "2", "--past-end").stdout.splitlines() == CARDS
    assert "file 2: 21 cards" in invoke("tape", "list", "r.tap", "--past-end").stdout


def test_half_a_record_beyond_the_end_is_not_damage(folder):
    image = blocks(["A"]) + MARK + GAP + MARK + blocks(["OLD"])[30:]
    assert listed(image)[0] == "file 1: 1 card, from: A"
    assert invoke("tape", "list", "r.tap").exit_code == 0


def test_every_class_that_is_not_data_is_passed_over(folder):
    others = [record(b"odd", kind) + record(b"", kind) for kind in (*range(1, 7), *range(9, 14))]
    others += [word.to_bytes(4, "little") for word in (0x70000000, 0x7FFFFFFF, 0xF0000001)]
    others += [GAP * 3, record(b"\xff\xd8\xff\xe0\x80\x81\x8d", 14), GAP[2:] + GAP]
    cards = [f"CARD {number}" for number in range(len(others))]
    image = b"".join(other + blocks([card]) for other, card in zip(others, cards, strict=True))
    assert cards_on(image) == cards
    assert listed(image + MARK)[1:] == [
        "description: (not text)",
        "passed over: 12 private records, 10 reserved records, 2 private markers, "
        "1 reserved marker, 2 erase gaps",
    ]


@pytest.mark.parametrize("code", ENCODERS)
def test_random_cards_come_back_in_any_code_and_blocking(code):
    rng = random.Random(code)
    for _ in range(150):
        alphabet = rng.choice(["0123456789", "0123456789 .-", "01 ", "".join(FRAMES)])
        width = rng.choice([6, 20, 72, 80])
        cards = [
            "".join(rng.choices(alphabet, k=width)).rstrip() for _ in range(rng.randint(3, 45))
        ]
        tail = rng.choice(["", "", "|", "    "]) if code.startswith("BCD") else ""
        # 20 cards of 84 are as long as 21 of 80, and only their blanks can tell them apart.
        factor = rng.choice([1, 2, 5, 10, 20, 21] if width < 80 else [1, 2, 10])
        assert cards_on(blocks(cards, code, factor, tail) + MARK) == cards


def test_each_file_has_its_own_code():
    assert cards_on(MARK.join(blocks(CARDS, code, 4) for code in ENCODERS)) == CARDS * 4


def test_blocks_of_lines_and_padded_blocks():
    assert cards_on(record(b"A 1\r\n\r\nB 2\r\n\0\0") + record(b"C\n")) == ["A 1", "", "B 2", "C"]
    assert cards_on(blocks(["A", "B", "^" * 80], factor=3)) == ["A", "B"]
    assert cards_on(blocks("AB", factor=2) + record(b"C".ljust(80) + b"D")) == list("ABCD")


def test_a_frame_of_the_wrong_parity_is_damage():
    image = bytearray(blocks(CARDS, "BCD with even parity"))
    image[2 * 88 + 10] ^= 1
    with pytest.raises(InputError, match="record 3 has a character that is not BCD with even"):
        cards_on(bytes(image))


def test_a_fault_in_a_block_is_named_by_record_and_card(folder):
    (folder / "r.tap").write_bytes(blocks([*CARDS[:13], *CARDS[14:]], "EBCDIC", 10) + MARK)
    assert rejection(DECK).startswith("UNIT 1, RECORD 2, CARD 4, COLUMNS")


def test_binary_records_are_not_passed_off_as_cards(folder):
    image = record(random.Random(1).randbytes(800)) + MARK * 2
    assert listed(image) == ["file 1: 1 record of binary data"]
    assert "holds binary data" in invoke("tape", "dump", "r.tap").stderr


def test_novan_takes_its_tensors_from_an_archive_reel():
    cards = ["2", *(f"{sign + '.7071068':>20}{'.7071068':>15}" for sign in "+-")]
    images = blocks(cards), volume(labelled("TENSORS", blocks(cards, "EBCDIC", 3), 1))
    plain, other = (tensors_on_tape(ReelReader.of_file(io.BytesIO(i), ""), 1) for i in images)
    assert plain == other
    assert list(plain) == [2]


def test_standard_labels_and_an_empty_file_between_them(folder):
    image = volume(
        labelled("EMPTY", b"", 0, expiry=" 72001"),
        labelled("TRIALS", blocks(CARDS, "EBCDIC", 10), 3),
        labelled("SHORT", record(ebcdic("HDR1 A".ljust(20) + "B".ljust(20))), 1, length=20),
    )
    assert cards_on(image + blocks(["STALE"])) == [*CARDS, "HDR1 A", "B"]
    assert listed(image) == [
        "label: VOL1 000017",
        "label: HDR1 EMPTY, created 1971-02-01, kept until 1971-12-31",
        "label: HDR1 TRIALS, created 1971-02-01",
        "file 1: 21 cards in EBCDIC, blocked in 3 records, from: "
        + " ".join(CARDS[0].split())[:60],
        "label: HDR1 SHORT, created 1971-02-01",
        "file 2: 2 cards in EBCDIC, blocked in 1 record, from: HDR1 A",
    ]
    assert batchstat.run(DECK).listing == listing_from("plain").listing


def test_records_of_variable_length():
    def with_length(data):
        return (len(data) + 4).to_bytes(2) + bytes(2) + data

    block = with_length(b"".join(with_length(ebcdic(card)) for card in CARDS))
    assert cards_on(volume(labelled("V", record(block), 1, "V", 84))) == CARDS
    with pytest.raises(InputError, match="record 5 does not hold the lengths"):
        cards_on(volume(labelled("V", record(block[:-2]), 1, "V", 84)))
    text = "".join(f"{len(card) + 4:04d}{card}" for card in CARDS) + "^^^"
    file = labelled("D", record(text.encode()), 1, "D", 84, code="ASCII")
    assert cards_on(volume(file, code="ASCII")) == CARDS


@pytest.mark.parametrize(
    ("image", "words"),
    [
        (volume(labelled("A", blocks("AB", "EBCDIC"), 3)), "counts 3 records in a file that has 2"),
        (volume(labelled("A", blocks("A", "EBCDIC"), 1, trailer="EOV")), "to another reel"),
        (volume(labelled("A", blocks("A", "EBCDIC"), 1))[: -2 * 88 - 8], "no EOF1 label follows"),
        (MARK.join(blocks([card], "BCD") for card in ("1HDR", "A", "1EOR")), "to another reel"),
    ],
    ids=["count", "EOV1", "cut", "1EOR"],
)
def test_a_file_that_its_labels_show_to_be_incomplete_is_refused(image, words):
    with pytest.raises(InputError, match=words):
        cards_on(image)


def test_the_long_labels_of_1963(folder):
    header = record(ENCODERS["BCD"]("1HDR  003064044".ljust(120)))
    trailer = record(ENCODERS["BCD"](f"{'1EOF':66}000001".ljust(120)))
    file = MARK.join([header, blocks(["A 1", "B 2"], "BCD", 2), trailer, b""])
    about = "label: 1HDR, created 1964-02-13, kept until 1964-03-14"
    assert listed(file * 2 + MARK)[::2] == [about, about]
    assert cards_on(file * 2 + MARK) == ["A 1", "B 2"] * 2


@pytest.mark.parametrize(
    ("expiry", "today", "status"),
    [("000000", "1971-12-31", 0), (" 72001", "1971-12-31", 1), (" 72001", "1972-01-01", 0),
     ("072001", "2071-12-31", 1), (" 99365", "2030-01-01", 1)],
)  # fmt: skip
def test_a_standard_label_guards_its_reel_until_it_expires(expiry, today, status, folder):
    (folder / "r.tap").write_bytes(volume(labelled("A", blocks("A", "EBCDIC"), 1, expiry=expiry)))
    save = inline("MLREG", "MODEL y = 1\nSAVE TAPE=2", "y\n1\n2")
    assert batchstat.run(f"$DATE {today}\n$TAPE 2 FILE=r.tap\n{save}").status == status


@pytest.mark.parametrize(
    "text",
    ["é" * 80, "大" * 40 + "x" * 40, "VOL1,VOL2\nHDR 1", "@" * 80, "1\x1f" * 39 + "1", "^" * 80],
)
def test_cards_of_our_own_that_look_like_something_else_come_back_whole(text, folder):
    (folder / "cards").write_text(text, "utf-8")
    invoke("tape", "make", "r.tap", "cards")
    assert invoke("tape", "dump", "r.tap").stdout == text.replace("\x1f", " ") + "\n"


def test_a_copy_of_a_listing_as_wide_as_two_cards_is_not_cut(folder):
    cards = "\n".join([CARDS[0].replace("TS", "CS"), *CARDS[1:]])
    result = batchstat.run(f"$OPTION WIDTH=159\n$TAPE 4 FILE=r.tap\n$EXEC CONFOUND\n{cards}\n")
    lines = invoke("tape", "dump", "r.tap").stdout.splitlines()
    assert len(lines) == result.listing.rpartition("\f")[0].count("\n")

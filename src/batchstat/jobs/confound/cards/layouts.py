"""The layouts of CONFOUND's 1964 punched cards."""

from __future__ import annotations

from batchstat.formats.cards.layout import Field, FreeLayout, Layout

MOST_RESPONSES = 16
LONGEST_RESPONSE = 7
INPUT_UNIT, COPY_UNIT = 1, 4

PARAM_CARD = Layout(
    "PARAM card",
    (
        Field("PARAM", "A5", "the word PARAM"),
        Field(
            "P",
            "I2",
            "levels of each factor, a prime or a power of one",
            sense=lambda _: "levels of each factor",
        ),
        Field("N", "I2", "number of factors"),
        Field("T", "I4", "treatments, P to the power N"),
        Field("K", "I2", "plots in a block"),
        Field("B", "I2", "blocks in a replicate"),
        Field("R", "I2", "replicates"),
        Field("INPUT", "A1", f"C for cards, or T for tape unit {INPUT_UNIT}"),
        Field("LAYOUT", "A1", "S for standard data cards, or N if a FORMAT card follows"),
        Field("RESPONSES", "I2", f"number of responses, 1 to {MOST_RESPONSES}"),
        Field("DECIMALS", "I1", "implied decimals of the first response"),
        Field(
            "OUTPUT",
            "A1",
            "sum of 4 for no components, 2 for no effects, 1 for no means; "
            f"- or J to P for no copy on unit {COPY_UNIT} as well",
            26,
        ),
        Field("IDENT", "A6", "identification, by which a tape is searched"),
        Field("TITLE", "A41", "title", 40),
    ),
)


def response_fields(number: int) -> tuple[Field, Field, Field]:
    return (
        Field(f"END{number}", "I2", f"last column of response {number}"),
        Field(f"LENGTH{number}", "I1", f"its length, 1 to {LONGEST_RESPONSE}"),
        Field(f"DECIMALS{number}", "I1", "its implied decimals"),
    )


_FORMAT_FIELDS = (
    Field("FORMAT", "A6", "the word FORMAT"),
    Field("REPLICATE", "I2", "last of the replicate's two columns"),
    Field("BLOCK", "I2", "last of the block's two columns"),
    Field("PLOT", "I2", "last of the plot's two columns"),
    Field("TREATMENT", "I2", "last column of the treatment"),
    Field("LENGTH", "I2", "length of the treatment"),
)
FORMAT_CARD = Layout(
    "FORMAT card",
    (*_FORMAT_FIELDS, *(f for n in range(1, MOST_RESPONSES + 1) for f in response_fields(n))),
)
LAYOUTS = (
    PARAM_CARD,
    Layout(
        FORMAT_CARD.name,
        (*_FORMAT_FIELDS, *response_fields(1), *response_fields(2)),
        "only if LAYOUT is N; each further response takes the next four columns",
    ),
    Layout(
        "REPCON card",
        (
            Field("REPLICATE", "I2", "replicate, from 1"),
            Field("MARK", "A4", "000? or 000{ or 000&"),
            Field("EFFECTS", "A74", "all (B-1)/(P-1) confounded effects: 120 is AB^2"),
        ),
        "one before the data cards of each replicate",
    ),
    FreeLayout("REPCON card in words", "REPCON 1 B AC ABC", "may stand for the card above"),
    Layout(
        "standard data card",
        (
            Field("REPLICATE", "I2", "replicate, from 1"),
            Field("BLOCK", "I2", "block in the replicate, from 1"),
            Field("PLOT", "I2", "plot in the block, from 1"),
            Field("Y", f"A{LONGEST_RESPONSE}", "response; its last digit may carry the sign"),
            Field("TREATMENT", "A13", "level of each factor from 0: one digit, or two if P > 9"),
        ),
        "one for each plot, in order of block and plot",
    ),
)

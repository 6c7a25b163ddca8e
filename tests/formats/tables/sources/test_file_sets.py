"""Sets of files: which files a pattern takes, and that nothing passes from one into the next."""

import os
import random
from pathlib import Path

import pytest
from support import cautions, csv_text, invoke, posix_only, rejection, solved
from workbooks import xlsx

import batchstat
from batchstat.formats.tables.sources.file_sets import files_named


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def numbered(*names):
    """Each file has one row, whose y is its place in this list."""
    write({name: f"g,y\na,{place}\n" for place, name in enumerate(names, 1)})


def deck(data, statements="MODEL y = 1"):
    return f"$EXEC LSQRS DATA={data}\n{statements}\nPRINT FITTED"


def observed(data, statements="MODEL y = 1"):
    return solved(deck(data, statements)).table("fitted").column("observed")


@pytest.mark.parametrize("pattern", ["**/*.csv", "**.csv", "**", "**/**/*.csv"])
def test_two_stars_go_to_any_depth_in_one_order(pattern, folder):
    numbered("t/B.csv", "t/a/b/c/d.csv", "t/a/z.csv", "t/a-b/a.csv", "t/a.csv", "t/x[1]/a.csv")
    write(dict.fromkeys(("t/.git/a.csv", "t/a/.b.csv", "t/a/~$z.csv"), "g,y\na,99"))
    assert observed(f"t/{pattern}") == [1, 2, 3, 4, 5, 6]


def test_one_star_stays_in_its_folder_and_other_signs_are_plain(folder):
    numbered(
        "t/[a]1.csv", "t/[a]2.csv", "t/_3.csv", "t/a4.csv", "t/b/5.csv", "t/.c/6.csv", "t/.c/7.csv"
    )
    assert observed("t/*.csv") == [1, 2, 3, 4]
    assert observed("t/*") == [1, 2, 3, 4]
    assert observed("t/[a]*.csv") == [1, 2]
    assert observed("t/.*/*.csv") == [6, 7]


def test_two_stars_in_the_middle_of_a_pattern(folder):
    numbered("t/a/b/raw/1.csv", "t/raw/2.csv", "t/a/old/3.csv")
    assert observed("t/**/raw/*.csv") == [1, 2]


@posix_only
def test_a_folder_is_read_once_however_many_links_lead_to_it(folder):
    numbered("t/2025/a.csv", "t/2026/a.csv", "elsewhere/a.csv", "beside.csv")
    links = {"0-latest": "2026", "2025/loop": "..", "up": "..", "x": "../elsewhere", "y": "x"}
    for name, target in {**links, "self": "self"}.items():
        os.symlink(target, f"t/{name}")
    assert observed("t/**/*.csv") == [1, 2, 3]


@posix_only
def test_a_link_to_another_member_gets_a_caution(folder):
    numbered("t/1.csv", "t/2.csv")
    os.symlink("2.csv", "t/latest.csv")
    (caution,) = cautions(deck("t/*.csv"))
    assert "2.csv and latest.csv lead to one file" in caution


def test_files_stay_apart_without_inode_numbers(folder, monkeypatch):
    numbered("t/a/1.csv", "t/b/1.csv", "t/b/c/1.csv")
    real = os.stat

    def without_inode(*arguments, **options):
        status = real(*arguments, **options)
        return os.stat_result((status.st_mode, 0, *status[2:]))

    monkeypatch.setattr(os, "stat", without_inode)
    assert observed("t/**/*.csv") == [1, 2, 3]


def test_a_folder_that_cannot_be_listed_gets_a_caution(folder, monkeypatch):
    numbered("t/1.csv", "t/2.csv", "t/locked/3.csv")
    real = os.scandir

    def scandir(path):
        if Path(path).name == "locked":
            raise PermissionError(13, "Permission denied")
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    (caution,) = cautions(deck("t/**/*.csv"))
    assert "the folder locked is passed over, since permission is denied" in caution


def test_no_output_replaces_a_file_deep_in_a_set(folder):
    numbered("t/1.csv", "t/a/b/2.csv")
    write({"a.deck": deck("t/**/*.csv")})
    assert invoke("run", "a.deck", "-o", "t/a/b/2.csv").exit_code == 2
    assert files_named(Path("t/**/*.csv")) == [Path("t/1.csv"), Path("t/a/b/2.csv")]


@pytest.mark.parametrize("content", [b"", b"\r\n", b"\xef\xbb\xbf", "\n".encode("utf-16")])
def test_an_empty_file_is_passed_over_with_a_caution(content, folder):
    numbered("t/1.csv", "t/3.csv")
    listing = batchstat.run(deck("t/*.csv")).listing
    assert cautions(deck("t/*.csv")) == []
    write({"t/2.csv": content})
    assert batchstat.run(deck("t/*.csv")).listing == listing
    (caution,) = cautions(deck("t/*.csv"))
    assert "2.csv is empty, and is passed over" in caution
    assert "every file of t/2* is empty" in rejection(deck("t/2*"))


FILLED = {
    "t/north.csv": "block,g,y\nI,a,1\n,b,2\nII,a,3\n,b,4\n",
    "t/south.csv": "block,g,y\n,a,5\n,b,6\nIV,a,7\n,b,9\n",
}


def test_fill_stops_at_the_end_of_a_file(folder, any_blocks):
    write(FILLED)
    statements = "FILL block\nMODEL y = block"
    assert observed("t/*.csv", statements) == [1, 2, 3, 4, 7, 9]
    (caution,) = cautions(deck("t/*.csv", statements))
    assert "south.csv LINE 2" in caution and "2 rows at the top of a file lack block" in caution
    assert cautions(deck("t/*.csv", "FILL block\nWHERE y < 5 OR y > 6\nMODEL y = block")) == []
    write({"t/south.csv": FILLED["t/south.csv"].replace(",a,5", "III,a,5")})
    assert cautions(deck("t/*.csv", statements)) == []


@pytest.mark.parametrize(
    "before",
    [
        "WHERE y <> 5",
        "STACK v w INTO=u CLASS=k\nLET w = u\nWHERE k = 'w'",
        "LET n = y\nAVERAGE y w PER=n",
    ],
)
def test_fill_knows_the_files_after_other_statements(before, folder):
    write({"t/1.csv": "w,v,y\n1,1,1\n,,2\n", "t/2.csv": "w,v,y\n,,5\n,,6\n2,2,7\n,,9\n"})
    assert observed("t/*.csv", f"{before}\nFILL w\nMODEL y = w") == [1, 2, 7, 9]


@pytest.mark.parametrize("seed", range(5))
def test_fill_over_a_set_is_fill_in_each_file(seed, folder, any_blocks):
    rng, expected, count = random.Random(seed), [], 0
    for file in range(6):
        rows, last = [], None
        for _ in range(rng.randrange(14)):
            count += 1
            label = rng.randrange(1, 5) if rng.random() < 0.3 else None
            last = label or last
            rows.append([label or "", count])
            expected += [1000 * last + count] if last else []
        write({f"t/{file}.csv": csv_text(["b", "n"], rows)})
    assert observed("t/*.csv", "FILL b\nLET y = 1000 * b + n\nMODEL y = 1") == expected


def test_a_heading_at_the_foot_of_a_file_heads_nothing(folder):
    write({**FILLED, "t/north.csv": FILLED["t/north.csv"] + "Late sowing,,\n"})
    (caution,) = cautions(deck("t/*.csv", "FILL block\nMODEL y = block"))
    assert "FILL takes nothing" in caution


def test_empty_rows_at_the_foot_of_a_file_set_nothing_apart(folder):
    write({"t/1.csv": "g,y\na,1\na,3\nb,4\nb,8\nc,5\nc,3\n\n", "t/2.csv": "g,y\na,2\nb,6\n"})
    text = deck("t/*.csv", "MODEL y = g")
    assert (solved(text).messages, cautions(text)) == ((), [])


def test_merged_labels_units_and_titles_belong_to_their_own_file(folder):
    first = [["Trial"], ["g", "y"], [None, "kg"], ["a", 1], [None, 2]]
    second = [["y", "g"], [3, None], [4, "b"], [5, "b"]]
    write({"t/1.xlsx": xlsx(first, merged=[(3, 4, 0)]), "t/2.xlsx": xlsx(second)})
    assert observed("t/*.xlsx", "MODEL y = g") == [1, 2, 4, 5]


def test_a_file_is_never_read_against_its_own_decimal_mark(folder):
    write({"t/1.tsv": "x\ty\n1\t985,5\n2\t990,25\n", "t/2.tsv": "x\ty\n0.5\t1.234\n1.5\t2.345\n"})
    assert "2.tsv LINE 2, COLUMNS 5-9: this file has decimal points" in rejection(deck("t/*"))
    write({"t/2.tsv": "x\ty\n3\t1.234\n4\t2.345\n"})
    assert observed("t/*")[2:] == [1234, 2345]
    (caution,) = cautions(deck("t/*"))
    assert "2.tsv LINE 2" in caution and "only other files show that" in caution
    assert cautions(deck("t/* DECIMAL=COMMA")) == []
    for second in ("0,5\t1.234\n1,5\t2.345", "3\t1,234\n4\t2,345", "3\t1.234\n4\t999,5"):
        write({"t/2.tsv": f"x\ty\n{second}\n"})
        assert solved(deck("t/*")) and cautions(deck("t/*")) == []


def test_a_name_or_a_place_must_mean_one_column_in_every_file(folder):
    write({"t/1.csv": "y,x,x\n1,2,3\n4,5,6\n", "t/2.csv": "y,y,x\n1,2,3\n"})
    assert "2.csv LINE 1, COLUMN 3: columns 1 and 2 are both named y" in rejection(deck("t/*"))
    write({"t/2.csv": "x,y,x\n7,8,9\n"})
    assert observed("t/*", "MODEL column3 = 1") == [3, 6, 9]
    assert "column2 is not the same column" in rejection(deck("t/*", "MODEL column2 = 1"))

from support import DECKS, ROOT, command


def test_every_example_gives_its_golden_listing():
    done = command("check", DECKS, "--golden", ROOT / "tests" / "golden", text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "orphan" not in done.stdout and "unchecked" not in done.stdout
    count = len([*DECKS.rglob("*.deck"), DECKS / "demo" / "deck.txt"])
    assert done.stdout.endswith(f"{count} decks: {count} same\n")

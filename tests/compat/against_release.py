"""Hold this tree to each release: `make compat COMPAT="WORD..."`.

A word is a release such as 0.2.0, a kind or case such as reml, `plan-*` or lsqrs.12, or one of
example, golden and interface. With no words, everything is held. `--record` also rewrites the
digests and facts that `make test` uses, if nothing fails.
"""

import argparse
import difflib
import json
import sys
from collections import Counter
from fnmatch import fnmatchcase
from itertools import islice

from compat import decks, goldens, interface
from compat.corrections import Moved, unexplained
from compat.decks import KINDS, KINDS_SINCE, kind_of
from compat.digests import DIGESTS, FACTS, digest, quick_names, read_digests
from compat.releases import RELEASES, corrections_since
from compat.versions import Version, folder_of

LEAST_SHARE = 2 / 3  # of a sound kind's cases, that a release must run
SHOWN_IN_FULL = 10  # faults


class Comparison:
    """Of this tree with one release, in the cases that some patterns choose."""

    def __init__(self, release, tree, patterns):
        self.release, self.tree, self.patterns = release, tree, patterns
        self.version, self.corrections = Version.of_release(release), corrections_since(release)
        self.examples = self.version.home / "tree" / "examples" / "decks"
        self.faults, self.uses = [], Counter()
        self.old, self.new, self.moved = {}, {}, set()

    def run(self):
        print(f"{self.release.version} ({self.release.commit})", flush=True)
        cases = self._cases()
        written = self._compare(cases)
        self._compare(
            {
                f"{name}.next": decks.sequel_of(name, files | written[name])
                for name, files in cases.items()
                if kind_of(name) in KINDS and KINDS[kind_of(name)].sequel and _ran(self.old[name])
            }
        )
        self._check_shares()
        self._check_corrections()
        if self._is_chosen("golden"):
            self._check_goldens()
        if self._is_chosen("interface"):
            self._check_interface()
        for number, fault in enumerate(self.faults):
            print("  FAULT", fault if number < SHOWN_IN_FULL else fault.partition("\n")[0])

    def _is_chosen(self, name):
        return not self.patterns or any(_matches(name, pattern) for pattern in self.patterns)

    def _cases(self):
        """Seeded ones, and the release's own examples. Golden files need to know if those moved."""
        earlier = RELEASES[: RELEASES.index(self.release) + 1]
        kinds = [kind for release in earlier for kind in KINDS_SINCE[release.version]]
        cases = {n: decks.files_of(n) for n in decks.names(None, kinds) if self._is_chosen(n)}
        files = {path.name: path.read_bytes() for path in self.examples.iterdir()}
        for path in sorted(self.examples.glob("*.deck")):
            if self._is_chosen(name := f"example.{path.stem}") or self._is_chosen("golden"):
                cases[name] = files | {"run.deck": files[path.name]}
        return cases

    def _compare(self, cases):
        """Returns the files that the release wrote."""
        (old, written), (new, _) = self.version.observe(cases), self.tree.observe(cases)
        self.old |= old
        self.new |= new
        for name, files in cases.items():
            if "traceback" in old[name] and "traceback" not in new[name]:
                continue
            parts, used = unexplained(name, old[name], new[name], self.corrections)
            self.uses.update(used)
            if parts:
                self.faults.append(_difference(name, parts, folder_of(files)))
            elif old[name].get("listing") != new[name].get("listing"):
                self.moved.add(name)
        return written

    def _check_shares(self):
        """A kind that the release mostly rejects would hold the tree to nothing but an error."""
        runs = {}
        for name, seen in self.old.items():
            group = kind_of(name) + ".next" * name.endswith(".next")
            runs.setdefault(group, []).append(_ran(seen))
        sound, faulty = [], []
        for group, ran in runs.items():
            kind = KINDS.get(kind_of(group))
            is_faulty = kind and kind.is_faulty
            (faulty if is_faulty else sound).extend(ran)
            is_corrected = any(isinstance(c, Moved) and c.covers(group) for c in self.corrections)
            if is_corrected or (kind and len(ran) < kind.count and group in KINDS):
                continue
            if all(ran) if is_faulty else sum(ran) < LEAST_SHARE * len(ran):
                self.faults.append(f"{group}: the release ran {sum(ran)} of {len(ran)}")
            elif not is_faulty and not all(ran):
                print(f"  {group}: it ran {sum(ran)} of {len(ran)}")
        print(f"  It ran {sum(sound)} of {len(sound)} sound cases,", end=" ")
        print(f"and rejected {faulty.count(False)} of {len(faulty)} faulty ones.")

    def _check_corrections(self):
        for correction in self.corrections:
            if count := self.uses[correction]:
                print(f"  {count} moved by: {correction.line}")
            elif correction in self.release.corrections and not self.patterns:
                self.faults.append(f"No case moved by '{correction.line}'. Add one that does.")

    def _check_goldens(self):
        paths = sorted((self.version.home / "tree" / "tests" / "golden").glob("*.lst"))
        for path in paths:
            deck, is_corrected = (
                self.examples / f"{path.stem}.deck",
                f"example.{path.stem}" in self.moved,
            )
            self.faults += (f"{path}: {x}" for x in goldens.faults(deck, path, is_corrected))
        print(f"  {len(paths)} golden listings went through check and diff.")

    def _check_interface(self):
        facts = self.version.facts()
        lost = sorted(set(facts) - set(interface.facts()))
        self.faults += (f"No longer true: {fact}" for fact in lost)
        print(f"  {len(facts) - len(lost)} of {len(facts)} facts of its interface hold.")


def _ran(seen):
    """Whether all went well. A warning, which fails `run --strict`, does not count."""
    statuses = [n for words, n in seen.get("status", {}).items() if words != "run --strict"]
    return "traceback" not in seen and not any([*statuses, seen.get("Result.status")])


def _matches(name, pattern):
    return fnmatchcase(name, pattern) or fnmatchcase(kind_of(name), pattern)


def _difference(name, parts, folder):
    shown = next((p for p in ("traceback", "listing", "json", "status") if p in parts), min(parts))
    lines = difflib.unified_diff(*(str(side).split("\n") for side in parts[shown]), n=1)
    excerpt = [f"      {line}" for line in islice(lines, 2, None if shown == "traceback" else 14)]
    return "\n".join([f"{name}: {', '.join(parts)} moved. Its files are in {folder}", *excerpt])


def _quick_digests(comparison):
    """Of what this tree gives, which is what the release gave but for the corrections."""
    quick, seen = quick_names(), comparison.new
    return {name: digest(name, seen[name]) for name in seen if name.removesuffix(".next") in quick}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--record", action="store_true")
    arguments = parser.parse_args()
    releases = [release for release in RELEASES if release.version in arguments.words] or RELEASES
    patterns = [word for word in arguments.words if word not in [r.version for r in RELEASES]]
    known = [*decks.names(), "example", "golden", "interface"]
    for pattern in patterns:
        if kind_of(pattern) != "example" and not any(_matches(name, pattern) for name in known):
            parser.error(f"{pattern} is no release, kind or case. See tests/compat/decks.py")
    tree = Version.of_tree()
    comparisons = [Comparison(release, tree, patterns) for release in releases]
    for comparison in comparisons:
        comparison.run()
    if count := sum(len(comparison.faults) for comparison in comparisons):
        sys.exit(f"Faults: {count}. A correction belongs in tests/compat/releases.py.")
    if releases[-1] == RELEASES[-1]:
        stored = read_digests()
        kept = {
            name: value for name, value in stored.items() if patterns and kind_of(name) in KINDS
        }
        digests = kept | _quick_digests(comparisons[-1])
        if arguments.record:
            DIGESTS.write_text(json.dumps(digests, indent=0, sort_keys=True) + "\n")
            FACTS.write_text("".join(fact + "\n" for fact in comparisons[-1].version.facts()))
        elif digests != stored:
            print("The digests of `make test` are out of date: add --record to COMPAT.")
    print("No faults.")


if __name__ == "__main__":
    main()

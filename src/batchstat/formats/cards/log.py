"""How one problem's punched cards were read: which are not data, and what their fields meant."""

from __future__ import annotations

from msgspec import Struct, field

from batchstat.diagnostics import Place


class FieldNote(Struct, frozen=True):
    """A field of a punched card, and what it was taken to mean."""

    place: Place
    name: str
    value: str
    meaning: str  # in sentence case, with the user's own words marked by `verbatim`


class CardLog(Struct):
    control: set[int] = field(default_factory=set)  # the serials of the cards that are not data
    last: int = 0  # the serial of the last card that counts even if it is blank
    _settings: dict[tuple[str, int, int, str], FieldNote] = field(default_factory=dict)

    def note(self, place: Place, name: str, value: object, meaning: str) -> None:
        """A later note on a field takes the place of an earlier one."""
        key = place.label, place.serial, place.start, name
        self._settings[key] = FieldNote(place, name, str(value), meaning)

    @property
    def settings(self) -> list[FieldNote]:
        """The notes in the order of the deck's cards and columns. Those from a reel come last."""
        settings = self._settings.values()
        in_deck = [setting for setting in settings if not setting.place.label]
        in_deck.sort(key=lambda setting: (setting.place.serial, setting.place.start))
        return in_deck + [setting for setting in settings if setting.place.label]

"""The words of edition 1, by subject. They are released, so never change.

A large p-value is never worded as no effect.
"""

from batchstat.printer.editions.first import models, rankings, terms, two_level
from batchstat.printer.editions.phrasebook import Phrasebook

WORDS = Phrasebook(terms.WORDS, models.WORDS, two_level.WORDS, rankings.WORDS)

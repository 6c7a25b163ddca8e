import random
import shutil
from collections import Counter

import pytest
from damage import READERS
from support import DECKS


@pytest.mark.parametrize("name", READERS)
def test_damaged_input_gives_a_result_or_a_diagnostic(name, folder):
    shutil.copytree(DECKS, folder, dirs_exist_ok=True)
    outcomes = Counter(READERS[name](random.Random(seed)) for seed in range(100))
    assert outcomes["ran"] and outcomes["rejected"], outcomes

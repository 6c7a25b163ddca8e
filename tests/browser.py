"""Opening a page in headless Chromium."""

import os
import shutil
import subprocess

import pytest

_CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_browser = pytest.mark.skipif(not _CHROMIUM, reason="chromium is not on the path")


def in_browser(path, width=1200):
    """The document, once the browser has laid it out and run its scripts."""
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += (
        f" --disable-background-networking --disable-component-update --window-size={width},900"
    )
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    line = [_CHROMIUM, *flags.split(), f"--user-data-dir={path.parent}/user", path.as_uri()]
    done = subprocess.run(line, capture_output=True, encoding="utf-8", check=True, timeout=120)
    return done.stdout

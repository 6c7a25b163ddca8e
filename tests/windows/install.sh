#!/usr/bin/env bash
# install.sh FOLDER REQUIREMENT...
# Leaves Python 3.12 for Windows in FOLDER/python, with the requirements, and a Windows 10 for Wine
# to run it on in FOLDER/wine. Your own Wine settings are left as they were.
set -euo pipefail
home=$(realpath -m "$1")
shift
if ! command -v micromamba > /dev/null; then
    echo "make windows needs micromamba, to fetch Python for Windows. Install it on the PATH." >&2
    exit 2
fi

rm -rf "$home/python" "$home/wine"
micromamba create --yes --quiet --prefix "$home/python" --platform win-64 \
    --override-channels --channel conda-forge python=3.12 pip
# micromamba puts pip where Linux would look, and to Windows lib and Lib are one name.
if [ -d "$home/python/lib/python3.12" ]; then
    cp -r "$home/python/lib/python3.12/site-packages" "$home/python/Lib"
    rm -r "$home/python/lib"
fi
# Wine 8 aborts a program that asks WMI about the system. Python does without this module.
rm -f "$home/python/DLLs/_wmi.pyd"
"${PYTHON:-python3}" -m pip install --quiet --disable-pip-version-check --no-compile --upgrade \
    --target "$home/python/Lib/site-packages" \
    --python-version 3.12 --only-binary=:all: --platform win_amd64 "$@"

export WINEPREFIX=$home/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe="
wine winecfg -v win10
wineserver --wait

# Libraries in Rust, such as the reader of workbooks, take random bytes from a DLL that Windows 10
# has and Wine 8 lacks. This one only forwards to the older function for the same job.
system=$WINEPREFIX/drive_c/windows/system32
if [ ! -e "$system/bcryptprimitives.dll" ]; then
    printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' \
        > "$home/forward.def"
    if ! ld -m i386pep --shared --entry 0 -o "$system/bcryptprimitives.dll" "$home/forward.def"; then
        echo "make windows needs GNU ld for x86-64 with this Wine. Install binutils." >&2
        exit 2
    fi
fi

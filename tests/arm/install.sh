#!/usr/bin/env bash
# install.sh FOLDER REQUIREMENT...
# Leaves FOLDER/python, which is Debian 12's Python for aarch64 under qemu, with the requirements.
# Packages are only unpacked, and apt keeps lists of its own, so the system is left as it was.
set -euo pipefail
home=$(realpath -m "$1")
shift
if ! command -v apt-get > /dev/null; then
    echo "make arm needs Debian 12's apt. Run it in a debian:12 container." >&2
    exit 2
fi

# unpack ARCHITECTURE FOLDER PACKAGE...
unpack() {
    local apt=$home/apt-$1 root=$2
    local options=(
        -qq -o "APT::Architecture=$1" -o "APT::Architectures=$1" -o "Dir::State=$apt"
        -o "Dir::State::status=$apt/status" -o "Dir::Cache=$apt" -o "APT::Sandbox::User=$(id -un)"
    )
    shift 2
    mkdir -p "$apt/lists/partial" "$apt/archives/partial" "$root"
    touch "$apt/status"
    # Other sources may lack this architecture. If Debian's own fails, the next command says so.
    apt-get "${options[@]}" update 2> "$apt/update.log" || true
    apt-get "${options[@]}" install --download-only --no-install-recommends --yes "$@"
    for package in "$apt"/archives/*.deb; do
        dpkg -x "$package" "$root"
    done
}

rm -rf "$home/root" "$home/qemu" "$home/wheels"
unpack arm64 "$home/root" python3.11 libstdc++6
unpack "$(dpkg --print-architecture)" "$home/qemu" qemu-user-static
"${PYTHON:-python3}" -m pip install --quiet --disable-pip-version-check --target "$home/wheels" \
    --python-version 3.11 --only-binary=:all: --no-compile \
    --platform manylinux2014_aarch64 --platform manylinux_2_28_aarch64 "$@"

cat > "$home/python" << 'END'
#!/bin/sh
home=$(dirname "$0")
export PYTHONHOME="$home/root/usr" PYTHONPATH="$home/wheels${PYTHONPATH:+:$PYTHONPATH}"
exec "$home/qemu/usr/bin/qemu-aarch64-static" -L "$home/root" "$home/root/usr/bin/python3.11" "$@"
END
chmod +x "$home/python"

#!/usr/bin/env bash
# Installs the Debian packages that the tests need beyond the .NET SDK and gcc, if any is missing.
# With --release, also what builds and runs for other systems, and checks the workflow.
set -euo pipefail

packages=(g++ binutils cmake pkg-config git time chromium chromium-driver flake8 mypy python3-build python3-distributed
    python3-matplotlib python3-nibabel python3-nipy python3-numpy python3-pandas python3-pil python3-pip
    python3-pytest python3-pytest-xdist python3-scipy python3-selenium python3-setuptools python3-statsmodels
    python3-venv python3-wheel)
[[ "${1:-}" != --release ]] || packages+=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross libstdc++6-arm64-cross
    qemu-user-static wine wine64)

if ! command -v dpkg-query >/dev/null; then
    echo "This is not a Debian system. The tests need what these packages provide: ${packages[*]}" >&2
    exit 0
fi

missing=()
for package in "${packages[@]}"; do
    [[ "$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null)" == installed ]] || missing+=("$package")
done

if ((${#missing[@]} > 0)); then
    as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi

# Debian has no actionlint. Without it, the test of the workflow is skipped.
tools=$(dirname "$0")/../artifacts/tools
if [[ "${1:-}" == --release && ! -x "$tools/bin/actionlint" ]] && command -v micromamba >/dev/null; then
    micromamba create --quiet --yes --prefix "$(realpath --canonicalize-missing "$tools")" --channel conda-forge actionlint
fi

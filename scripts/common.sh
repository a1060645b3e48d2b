# SPDX-License-Identifier: GPL-3.0-or-later
# Packages and build steps for ./run and the scripts beside this file, which set $root.
# All of it writes to standard error, so that `./run sim --json` prints JSON alone.

product_packages=(g++ cmake ninja-build pkg-config gnuradio gnuradio-dev libhwy-dev libeigen3-dev
    libboost-dev libfftw3-dev libvolk2-dev pybind11-dev python3-dev python3-numpy python3-scipy
    python3-matplotlib python3-tqdm python3-zmq)
test_packages=(libcppunit-dev libitpp-dev libbenchmark-dev python3-pytest python3-distributed
    xvfb xauth)

# Installs those of the packages that are missing. Without dpkg, CMake says what it lacks.
need() {
    command -v dpkg-query >/dev/null || return 0
    local installed package missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
} >&2

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        echo "$output" >&2
        return 1
    }
}

# configure FOLDER [CMAKE ARGUMENTS]
configure() {
    local generator=()
    [[ -e $1/Makefile ]] || generator=(-G Ninja)
    quietly cmake -S "$root" -B "$1" "${generator[@]}" "${@:2}"
}

# compile FOLDER TARGET. The lock lets several ./run start at once.
compile() {
    local command=(flock "$1" cmake --build "$1" --parallel "$(nproc)" --target "$2")
    if [[ -t 2 ]]; then
        "${command[@]}" >&2
    else
        [[ -e $1/lib/libgnuradio-ulbc.so ]] || echo "Building, which takes a few minutes" >&2
        quietly "${command[@]}"
    fi
}

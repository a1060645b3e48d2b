# SPDX-License-Identifier: GPL-3.0-or-later
# Packages and build steps for ./run and the scripts beside this file, which set $root.
# All of it writes to standard error, so that `./run sim --json` prints JSON alone.

# gnuradio-dev brings VOLK, whose package has another name in each release.
product_packages=(g++ cmake ninja-build pkg-config gnuradio gnuradio-dev libhwy-dev libeigen3-dev
    libboost-dev libfftw3-dev pybind11-dev python3-dev python3-numpy python3-scipy
    python3-matplotlib python3-tqdm python3-zmq zlib1g-dev)
test_packages=(libcppunit-dev libitpp-dev libbenchmark-dev python3-pytest python3-distributed
    python3-h5py make xvfb xauth iproute2 iputils-ping)
cores=$(getconf _NPROCESSORS_ONLN)
! command -v nproc >/dev/null || cores=$(nproc)

has_dpkg() { command -v dpkg-query >/dev/null && command -v apt-get >/dev/null; }

list_dependencies() {
    cat <<'TEXT'
This system has no apt, so nothing was installed. With your package manager, install:
  a C++17 compiler, CMake 3.18 or later, pkg-config
  GNU Radio 3.10 with its headers, VOLK, and the pybind11 that it was built with
  Highway 1.0 or later, Eigen 3.4 or later, Boost, FFTW (single precision), zlib
  for GNU Radio's Python: its headers, NumPy, SciPy, Matplotlib, tqdm, PyZMQ
  for the tests: CppUnit, IT++, Google Benchmark, pytest, Dask distributed, h5py, Xvfb, iproute2, ping
TEXT
} >&2

# Installs those of the packages that are missing.
need() {
    has_dpkg || return 0
    local installed package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    "${apt[@]}" update
    "${apt[@]}" -o DPkg::Lock::Timeout=600 install -y --no-install-recommends "${missing[@]}"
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
    local command=(cmake -S "$root" -B "$1" "${@:2}")
    [[ -e $1/Makefile ]] || ! command -v ninja >/dev/null || command+=(-G Ninja)
    has_dpkg || [[ -e $1/build.ninja || -e $1/Makefile ]] || list_dependencies
    quietly "${command[@]}"
}

# compile FOLDER TARGET. The lock lets several ./run start at once.
compile() {
    local command=(cmake --build "$1" --parallel "$cores" --target "$2")
    ! command -v flock >/dev/null || command=(flock "$1" "${command[@]}")
    if [[ -t 2 ]]; then
        "${command[@]}" >&2
    else
        compgen -G "$1/lib/libgnuradio-ulbc.*" >/dev/null ||
            echo "Building, which takes a few minutes" >&2
        quietly "${command[@]}"
    fi
}

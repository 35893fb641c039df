# What ./run installs, by Debian package name. Sourced with $root set.
library_packages=(g++ cmake ninja-build libeigen3-dev)
benchmark_packages=(libbenchmark-dev libboost-dev libopenblas-dev libsuitesparse-dev)
data_packages=(r-cran-{glmmtmb,lme4,mass,mlmrev,nlme,ordinal,pscl,survival})
package_packages=(python3-dev python3-venv pkg-config r-base-dev r-cran-{nlme,rcpp})
test_packages=("${library_packages[@]}" "${benchmark_packages[@]}" catch2 nlohmann-json3-dev clang git
  libc++-dev libc++abi-dev pkg-config libopenmpi-dev openmpi-bin r-cran-posterior python3-venv
  "${data_packages[@]}" "${package_packages[@]}" r-cran-{bayesplot,coda,emmeans,loo,matrix,rstantools,testthat}
  r-cran-{ape,bit64,brms,generics,haven,jsonlite,performance,rstan} qemu-user g++-aarch64-linux-gnu
  g++-mingw-w64-x86-64-posix wine wine64 devscripts)  # the last has checkbashisms, for R's check
sanitize_packages=(libclang-rt-dev)
lint_packages=(clang-format clang-tidy r-cran-lintr)
peer_packages=(python3-venv "${data_packages[@]}")

need() {
  if ! command -v apt-get >/dev/null; then
    echo "Without apt, install your system's equivalents of: $*" >&2
    return
  fi
  local package missing=() elevate=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || elevate=(sudo)
  echo "Installing with: ${elevate[*]} apt-get install ${missing[*]}" >&2
  "${elevate[@]}" apt-get update -qq >&2
  "${elevate[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Makes build/NAME a Python environment that holds the given requirements. A third argument names the
# interpreter.
python_environment() {
  local folder=$root/build/$1 requirements=$root/$2
  cmp -s "$requirements" "$folder/requirements.txt" && return
  echo "Installing with pip into build/$1: $(xargs <"$requirements")" >&2
  [[ -x $folder/bin/pip ]] || "${3:-python3}" -m venv "$folder"
  "$folder/bin/pip" install --quiet --disable-pip-version-check --no-compile -r "$requirements" >&2
  cp "$requirements" "$folder/requirements.txt"
}

# The current ArviZ needs Python 3.12, which conda-forge supplies where the system has none. Failing
# both, its tests are skipped. The arguments are as above.
current_python_environment() {
  local python own=$root/build/python3.12
  for python in python3 python3.13 python3.12 "$own/bin/python"; do
    if "$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; then
      python_environment "$1" "$2" "$python"
      return
    fi
  done
  command -v micromamba >/dev/null || return 0
  echo "Installing Python 3.12 with micromamba into $own" >&2
  micromamba create --quiet --yes --prefix "$own" --channel conda-forge python=3.12 >&2
  python_environment "$1" "$2" "$own/bin/python"
}

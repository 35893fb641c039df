# A compiler whose programs run on any Linux with glibc 2.28. Sourced by package.sh, with $root set.

# Sets CXX and LDFLAGS to it, where conda-forge can supply it and no other compiler was asked for.
use_manylinux_compiler() {
  local own=$root/build/manylinux gcc
  [[ $(uname -sm) == "Linux x86_64" && -z ${CXX:-} ]] && command -v micromamba >/dev/null || return 0
  if [[ ! -f $own/link/libstdc++.so ]]; then
    echo "Installing GCC 12 for glibc 2.28 with micromamba into $own" >&2
    rm -rf "$own" && mkdir -p "$own/link"
    micromamba create --quiet --yes --prefix "$own/gcc" --channel conda-forge gxx_linux-64=12 sysroot_linux-64=2.28 >&2
    micromamba create --quiet --yes --prefix "$own/old" --channel conda-forge libstdcxx-ng=7 >&2
    gcc=$(echo "$own"/gcc/lib/gcc/*/12.*)
    sed -i 's|%{!static:-rpath [^}]*}||' "$gcc/specs"  # the wheel must not look for libraries here
    # Exceptions pass between us and nanobind's backend, so both must use the system's libstdc++. As in
    # the manylinux images, only what an old one lacks is linked into the wheel.
    echo "INPUT(\"$own/old/lib/libstdc++.so.6\" \"$gcc/libstdc++.a\")" >"$own/link/libstdc++.so"
  fi
  export CXX=$own/gcc/bin/x86_64-conda-linux-gnu-g++ LDFLAGS="-L$own/link -Wl,--exclude-libs,ALL ${LDFLAGS:-}"
}

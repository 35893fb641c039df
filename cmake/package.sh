# Builds a wheel, an sdist and R's tarball in build/dist. Sourced by ./run, with $root set.
source "$root/cmake/manylinux.sh"

# A wheel takes minutes to build, so it is kept while this is unchanged.
digest() { (cd "$root" && find -L "$@" -type f ! -name '*.pyc' ! -path '*/python/tests/*' -print0 | LC_ALL=C sort -z | xargs -0 sha256sum); }

# An argument lists the instruction sets to build for, in place of all.
python_package() {
  local sources stamp=$root/build/package/python.sha256 work=$root/build/package/work tools=$root/build/package/bin
  sources=$(digest include src bindings/common bindings/python bindings/NOTICES cmake/manylinux.sh pyproject.toml)${1:-}
  [[ $sources == "$(cat "$stamp" 2>/dev/null)" && -n $(compgen -G "$root/build/dist/*.whl") ]] && return
  rm -rf "$stamp" "$work" "$root"/build/dist/*.whl
  # The wheel is built from the sdist, which shows that to be whole.
  (
    use_manylinux_compiler
    CMAKE_BUILD_PARALLEL_LEVEL=$jobs "$tools/python" -m build ${1:+-Ccmake.define.FMALA_BUILDS=$1} --outdir "$work" "$root" >&2
  )
  PATH=$tools:$PATH auditwheel repair --wheel-dir "$root/build/dist" "$work"/*.whl >&2
  cp "$work"/*.tar.gz "$root/build/dist"
  echo "$sources" >"$stamp"
}

# The tarball brings Eigen, since the one in RcppEigen may be too old.
r_package() {
  local stage=$root/build/package/r eigen
  need "${library_packages[@]}" "${package_packages[@]}"
  mkdir -p "$root/build/dist" "$root/build/package"
  eigen=$(pkg-config --cflags-only-I eigen3 | sed 's/^-I//; s/ *$//')
  rm -rf "$stage" && cp -RL "$root/bindings/r" "$stage" && mkdir -p "$stage/tools"
  tar -czf "$stage/tools/eigen.tar.gz" -C "$eigen" Eigen
  (cd "$root/build/dist" && R CMD build "$stage" >&2)
}

package() {
  r_package
  python_environment package bindings/python/requirements.txt
  python_package "$@"
}

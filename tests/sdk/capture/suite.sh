# shellcheck shell=bash
# The means of capture themselves: the kernel redirect under each resolver, and the hooks. ../clients has the SDKs.
HOOKS=$SDK_DIR/../../src/capture/hooks
BUILT=$CACHE_DIR/capture
# Python 2.7 gets the small hook in sitecustomize.py, and 3.6 is the oldest that gets the whole hook.
OLD_PYTHONS=(2.7.15 3.6.15)

fetch_old_pythons() {
  local version
  rm -rf "$BUILT/pythons"
  for version in "${OLD_PYTHONS[@]}"; do
    install_conda "$BUILT/pythons/${version%.*}" "python=$version"
  done
}

# Only the library: installing the package would have systemd-resolved take over this machine's resolv.conf.
fetch_nss_resolve() {
  rm -rf "$BUILT/nss" && mkdir -p "$BUILT/nss"
  (cd "$BUILT/nss" && { apt-get -qq download libnss-resolve || { apt-get -qq update && apt-get -qq download libnss-resolve; }; })
  dpkg-deb --extract "$BUILT"/nss/*.deb "$BUILT/nss"
}

suite_install() {
  install_python
  install_npm ../node
  install_npm .
  when_changed "$BUILT/pythons/.stamp" "$BUILT ${OLD_PYTHONS[*]}" fetch_old_pythons
  when_changed "$BUILT/nss/.stamp" "$(ldd --version)" fetch_nss_resolve
  javac -Xlint:all -Werror -d "$BUILT" Fetch.java OwnHostsFile.java
  musl-gcc -static -Wall -Wextra -Werror -o "$BUILT/fetch-musl" fetch.c
  cc -Wall -Wextra -Werror -o "$BUILT/fetch-glibc" fetch.c
}
suite_lint() {
  lint_python
  lint_python_source "$HOOKS/python"
  # The preload must parse in the oldest Node that reads NODE_OPTIONS.
  (cd "$HOOKS/node" && lint_javascript --parser-options ecmaVersion:2015)
  node_modules/.bin/tsc --noEmit --strict --allowJs --checkJs --module node16 --target es2022 --types node \
    "$HOOKS/node/preload.cjs"
  javac --release 8 -Xlint:all,-options -Werror -d "$BUILT/agent" "$HOOKS"/java/localcos/*.java
  "$HOOKS/java/build" --check
}
suite_test() { run_pytest; }

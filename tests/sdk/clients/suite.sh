# shellcheck shell=bash
# Programs written for the cloud, in five languages, under `localcos run` as an unprivileged user.
# The extra Node runtimes are npm's builds for x86-64: conda-forge's 22.22 and 24.16 lack the fault in test_node_tunnels.py.
BUILT=$CACHE_DIR/clients
# The oldest and the newest Java, which Debian 12 lacks.
JDKS=(8.0.472 25.0.2)

fetch_jdks() {
  local version
  rm -rf "$BUILT/jdks"
  for version in "${JDKS[@]}"; do
    install_conda "$BUILT/jdks/${version%%.*}" "openjdk=$version"
  done
}

# Into a repository of its own, which the unprivileged user can read. It also fetches what `mvn test` needs.
fetch_jars() {
  rm -rf "$BUILT/maven"
  mkdir -p "$BUILT/maven"
  cp -r java "$BUILT/maven/project"
  mvn --batch-mode --quiet --file "$BUILT/maven/project" -Dmaven.repo.local="$BUILT/maven/repository" \
    test -DskipTests org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies \
    -DoutputDirectory="$BUILT/maven/jars"
}

suite_install() {
  install_python
  install_npm ../node
  install_npm .
  when_changed "$BUILT/jdks/.stamp" "$BUILT ${JDKS[*]}" fetch_jdks
  when_changed "$BUILT/maven/.stamp" "$(mvn --version | head -n 1) $(<java/pom.xml)" fetch_jars
  (cd go && CGO_ENABLED=0 go build -o "$BUILT/go/" ./...)
}
suite_lint() {
  # Newer compilers call release 8 obsolete, and the SDKs' manifests name jars that are not there.
  local javac=(javac '-Xlint:all,-options,-path' -Werror -encoding UTF-8 -cp "$BUILT/maven/jars/*" -d "$BUILT/classes")
  rm -rf "$BUILT/classes"
  "${javac[@]}" --release 8 java/src/*.java java/test/*.java
  "${javac[@]}" --release 11 java/src11/*.java
  lint_python
  lint_javascript
  (cd go && CGO_ENABLED=0 go vet ./...)
  diff /dev/null <(gofmt -d go 2>&1)
  printf '%s\n' php/*.php | xargs -n 1 php -l
}
suite_test() { run_pytest; }

# shellcheck shell=bash
# What users copy: the sample config file, and the examples for `localcos run`. ../packages runs the other two.
EXAMPLES=$SDK_DIR/../../examples
JUNIT=$CACHE_DIR/examples/junit

# It compiles with every warning an error. A copy, so that no build output lands in the example.
build_junit() {
  rm -rf "$JUNIT" && mkdir -p "$JUNIT" && cp -r "$EXAMPLES/junit/." "$JUNIT"
  # Selecting a tag that no test has fetches the runner, and runs nothing.
  mvn --batch-mode --quiet --file "$JUNIT" test -Dgroups=unused
}

suite_install() {
  install_python
  (cd "$EXAMPLES/go" && go mod download)
  when_changed "$JUNIT/.stamp" "$(cat "$EXAMPLES"/junit/{pom.xml,src/test/java/*})" build_junit
}
suite_lint() {
  lint_python
  (cd "$EXAMPLES/go" && go vet ./...)
  diff /dev/null <(gofmt -d "$EXAMPLES/go" 2>&1)
}
suite_test() {
  run_pytest
  (cd "$EXAMPLES/go" && GOPROXY=off "$LOCALCOS_BIN" run --bucket demo -- go test -count=1 -p 1 ./...)
  "$LOCALCOS_BIN" run --bucket demo -- mvn --batch-mode --offline --file "$JUNIT" test -DfailIfNoTests
}

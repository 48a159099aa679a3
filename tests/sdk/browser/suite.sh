# shellcheck shell=bash
# The console and cos-js-sdk-v5, in the chromium on PATH. The server and Node SDK helpers come from ../node.
suite_install() {
  install_npm .
  install_npm ../node
}
suite_lint() {
  # ESLint sees only files below the folder it runs in.
  local here=$PWD
  (cd ../../.. && "$here/node_modules/.bin/eslint" --config "$here/eslint.config.js" --max-warnings 0 "$here" src/control/console/web)
  node_modules/.bin/tsc --allowJs --checkJs --strict --noEmit --skipLibCheck --target es2022 --module es2022 \
    --lib es2023,dom,dom.iterable ../../../src/control/console/web/*.js
}
suite_test() { node --test --test-concurrency=1 --test-reporter=spec --test-timeout=300000 ./*.test.js; }

import js from "@eslint/js";
import globals from "globals";

const markupSinks = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe", "srcdoc", "createContextualFragment"];

// Paths are from the repository's root, where suite.sh runs ESLint.
export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" },
  },
  { files: ["tests/**"], languageOptions: { globals: globals.nodeBuiltin } },
  {
    files: ["src/**"],
    rules: {
      "no-restricted-syntax": [
        "error",
        ...markupSinks.map((name) => ({ selector: `Identifier[name=${name}]`, message: "Keys and metadata must stay text." })),
      ],
    },
  },
];

import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  {
    files: ["groundsim/**/*.js"],
    languageOptions: { sourceType: "script", globals: { ...globals.browser, Plotly: "readonly" } },
  },
  { files: ["groundsim/console/page/**/*.js"], languageOptions: { sourceType: "module" } },
  { ignores: ["groundsim/console/page/vendor/"] },
  { files: ["examples/**/*.js"], languageOptions: { globals: globals.node } },
];

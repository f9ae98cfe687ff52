// node failures.js ENGINE reads a JSON array of formulas, and prints the engine's complaint about each that it refuses.

async function katex() {
  const { renderToString } = require("katex");
  // KaTeX draws a circled digit in the reader's font, and warns that it has none of its own. pandoc takes no other spelling.
  const strict = (_, message) => (/[①-⑨]/.test(message) ? "ignore" : "error");
  return (latex) => renderToString(latex, { displayMode: true, strict, output: "html" });
}

async function mathjax(name) {
  const MathJax = await require(name).init({
    loader: { load: ["input/tex"] },
    tex: {
      packages: { "[-]": ["noundefined", "autoload"] }, // an unknown command is an error, and no extension may help
      formatError: (_, error) => {
        throw error;
      },
    },
  });
  return (latex) => MathJax.tex2mml(latex, { display: true });
}

const ENGINES = { katex, mathjax3: () => mathjax("mathjax3"), mathjax4: () => mathjax("mathjax4") };

ENGINES[process.argv[2]]().then((typeset) => {
  const failed = {};
  for (const latex of JSON.parse(require("node:fs").readFileSync(0, "utf8"))) {
    try {
      typeset(latex);
    } catch (error) {
      failed[latex] = error.message;
    }
  }
  console.log(JSON.stringify(failed));
});

// Checks a style sheet's syntax, properties and values. Usage: node check_css.js FILE
const cssTree = require('css-tree');
const fs = require('fs');

const file = process.argv[2];

/** @type {(line: number, message: string) => void} */
const complain = (line, message) => {
  console.error(`${file}:${line}: ${message}`);
  process.exitCode = 1;
};

const sheet = cssTree.parse(fs.readFileSync(file, 'utf8'), {
  positions: true,
  onParseError: (error) => complain(error.line, error.message),
});
cssTree.walk(sheet, {
  visit: 'Declaration',
  enter({property, value, loc}) {
    // What a variable stands for is not known until the page is shown.
    if (property.startsWith('--') || cssTree.generate(value).includes('var(')) return;
    const {error} = cssTree.lexer.matchProperty(property, value);
    if (error) complain(loc.start.line, error.message);
  },
});

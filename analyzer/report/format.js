/* exported grouped, binarySize, exactSize, element */

/** @param {number | bigint} number */
function grouped(number) {
  return number.toLocaleString('en-US');
}

/**
 * @param {number} bytes
 * @param {number} [resolution] The difference that the text must be able to show.
 */
function binarySize(bytes, resolution) {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];
  let power = Math.max(0, Math.floor(Math.log2(bytes) / 10));
  while (power > 0 && resolution && resolution * 8 < 1024 ** power) power--;
  const value = bytes / 1024 ** power;
  const digits = resolution ? 3 : 2;
  return `${value.toLocaleString('en-US', {maximumFractionDigits: digits})} ${units[power]}`;
}

/** @param {bigint} bytes */
function exactSize(bytes) {
  return `${grouped(bytes)} B` + (bytes < 1024 ? '' : ` (${binarySize(Number(bytes))})`);
}

/**
 * The only way in which the page adds content. A string always becomes text, never markup.
 * @param {string} tag
 * @param {...(string | Node)} children
 */
function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

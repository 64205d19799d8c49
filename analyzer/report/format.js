/* exported grouped, binarySize, exactSize, element, svgElement, byId, tableOf */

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

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string[]} header
 * @param {(string | Node)[][]} rows
 * @param {number} textColumn
 */
function tableOf(header, rows, textColumn) {
  /** @type {(cells: (string | Node)[], isHeader: boolean) => HTMLElement} */
  const row = (cells, isHeader) => element('tr', ...cells.map((text, at) => {
    const isLabel = header.length === 0 && at === 0;
    const cell = element(isHeader || isLabel ? 'th' : 'td', text);
    if (isLabel) cell.style.textAlign = 'left';
    else if (header.length === 0 || at === textColumn) cell.className = 'text';
    return cell;
  }));
  return element('table', ...(header.length > 0 ? [row(header, true)] : []), ...rows.map((cells) => row(cells, false)));
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(string | Node)} children
 */
function svgElement(tag, attributes, ...children) {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

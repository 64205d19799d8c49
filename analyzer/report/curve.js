/* exported curveOf */
/* global grouped, svgElement */

/**
 * Round numbers from 0 to at least `most`.
 * @param {number} most
 */
function roundTicks(most) {
  const power = 10 ** Math.floor(Math.log10(most / 4));
  const step = power * ([1, 2, 5].find((factor) => 5 * factor * power >= most) ?? 10);
  return Array.from({length: Math.ceil(most / step) + 1}, (_, at) => at * step);
}

/**
 * Plots a table's second column against its first, as a staircase.
 * @param {TextTable} table
 */
function curveOf({title, header, curve, marked}) {
  const [left, right, top, bottom] = [76, 430, 24, 210];
  const [xs, ys] = [0, 1].map((axis) => roundTicks(Math.max(1, ...[...curve, marked].map((point) => point[axis]))));
  /** @param {number} value */
  const x = (value) => left + (right - left) * value / xs[xs.length - 1];
  /** @param {number} value */
  const y = (value) => bottom - (bottom - top) * value / ys[ys.length - 1];
  const stairs = curve.map(([a, b]) => `H${x(a)}V${y(b)}`).join('');
  const picture = svgElement('svg', {'class': 'curve', 'width': 450, 'height': 250, 'role': 'img', 'aria-label': title});
  picture.append(
    ...ys.flatMap((tick) => [
      svgElement('path', {d: `M${left} ${y(tick)}H${right}`, class: 'rule'}),
      svgElement('text', {'x': left - 6, 'y': y(tick) + 4, 'text-anchor': 'end'}, grouped(tick))]),
    ...xs.map((tick) => svgElement('text', {'x': x(tick), 'y': bottom + 16, 'text-anchor': 'middle'}, grouped(tick))),
    svgElement('text', {'x': right, 'y': bottom + 34, 'text-anchor': 'end'}, header[0]),
    svgElement('text', {x: 0, y: 12}, header[1]),
    svgElement('path', {d: `M${x(curve[0][0])} ${y(curve[0][1])}${stairs}H${right}`}),
    svgElement('circle', {cx: x(marked[0]), cy: y(marked[1]), r: 4}),
    svgElement('text', {x: x(marked[0]) + 8, y: y(marked[1]) - 8}, 'this file'));
  return picture;
}

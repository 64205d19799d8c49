/* exported blendBuffers */

/**
 * Draws buffers in time that depends on their number, not on their area. A pixel's opacity is how
 * much of it they cover, and its colour is their mean shade.
 * @param {Pool} pool
 * @param {Uint32Array} indices
 * @param {Area} area
 * @param {ImageData} image
 * @param {string[]} colours
 */
function blendBuffers(pool, indices, area, image, colours) {
  const {width, height, data} = image;
  const stride = 2 * (width + 2);
  // Cover and cover times shade, as differences: a buffer only marks its four corners.
  const steps = new Float64Array(stride * (height + 2));

  /** @type {(x: number, y: number, sign: number, shade: number) => void} */
  const corner = (x, y, sign, shade) => {
    const column = x | 0;
    const row = y | 0;
    const at = row * stride + 2 * column;
    const lower = sign * (y - row);
    const lowerRight = lower * (x - column);
    const upperRight = (sign - lower) * (x - column);
    const upperLeft = sign - lower - upperRight;
    steps[at] += upperLeft;
    steps[at + 1] += upperLeft * shade;
    steps[at + 2] += upperRight;
    steps[at + 3] += upperRight * shade;
    steps[at + stride] += lower - lowerRight;
    steps[at + stride + 1] += (lower - lowerRight) * shade;
    steps[at + stride + 2] += lowerRight;
    steps[at + stride + 3] += lowerRight * shade;
  };

  const xScale = width / (area.right - area.left);
  const yScale = height / (area.top - area.bottom);
  const [lowers, lengths, offsets, sizes] = [pool.lower, pool.length, pool.offset, pool.size].map((column) => column.values);
  for (let at = 0; at < indices.length; at++) {
    const index = indices[at];
    const left = Math.max(0, (lowers[index] - area.left) * xScale);
    const right = Math.min(width, (lowers[index] + lengths[index] - area.left) * xScale);
    const top = Math.max(0, (area.top - offsets[index] - sizes[index]) * yScale);
    const bottom = Math.min(height, (area.top - offsets[index]) * yScale);
    if ((right - left) * (bottom - top) < 1e-4) continue;
    corner(left, top, 1, pool.shade[index]);
    corner(right, top, -1, pool.shade[index]);
    corner(left, bottom, -1, pool.shade[index]);
    corner(right, bottom, 1, pool.shade[index]);
  }

  const ramp = colours.map((colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)));
  const sums = new Float64Array(2 * width);
  for (let row = 0, pixel = 0; row < height; row++) {
    for (let column = 0, cover = 0, shade = 0; column < width; column++, pixel += 4) {
      const covered = sums[2 * column] += cover += steps[row * stride + 2 * column];
      const shaded = sums[2 * column + 1] += shade += steps[row * stride + 2 * column + 1];
      if (covered < 1e-3) continue;
      const position = Math.max(0, Math.min(shaded / covered, 0.9999)) * (ramp.length - 1);
      const [from, to] = [ramp[position | 0], ramp[(position | 0) + 1]];
      for (let part = 0; part < 3; part++) data[pixel + part] = from[part] + (to[part] - from[part]) * (position % 1);
      data[pixel + 3] = 255 * covered;
    }
  }
}

/* exported blendBuffers */

/**
 * For each pixel, how much of it the buffers cover, and then the sum of cover times shade. The time
 * depends on their number, not on their area.
 * @param {Pool} pool
 * @param {Uint32Array} indices
 * @param {Area} area
 * @param {ImageData} image
 * @param {Float32Array} shades
 */
function coverPixels(pool, indices, area, {width, height}, shades) {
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
    corner(left, top, 1, shades[index]);
    corner(right, top, -1, shades[index]);
    corner(left, bottom, -1, shades[index]);
    corner(right, bottom, 1, shades[index]);
  }

  const sums = new Float64Array(2 * width);
  const pixels = new Float64Array(2 * width * height);
  for (let row = 0; row < height; row++) {
    for (let column = 0, cover = 0, shade = 0; column < width; column++) {
      sums[2 * column] += cover += steps[row * stride + 2 * column];
      sums[2 * column + 1] += shade += steps[row * stride + 2 * column + 1];
    }
    pixels.set(sums, 2 * width * row);
  }
  return pixels;
}

/**
 * A pixel's opacity is how much of it the buffers cover, and its colour is the mean of theirs.
 * @param {Pool} pool
 * @param {Uint32Array} indices
 * @param {Area} area
 * @param {ImageData} image
 * @param {Colours} colours
 */
function blendBuffers(pool, indices, area, image, colours) {
  const layers = colours.channels.map((shades) => coverPixels(pool, indices, area, image, shades));
  const means = new Float64Array(layers.length);
  const {width, height, data} = image;
  for (let pixel = 0; pixel < width * height; pixel++) {
    const covered = layers[0][2 * pixel];
    if (covered < 1e-3) continue;
    for (let at = 0; at < layers.length; at++) means[at] = layers[at][2 * pixel + 1] / covered;
    for (let part = 0; part < 3; part++) data[4 * pixel + part] = colours.mix(means, part);
    data[4 * pixel + 3] = 255 * covered;
  }
}

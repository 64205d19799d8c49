/* exported Column, Pool, unpack, unpackLines */

/** @param {string} packed */
async function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const inflater = new (/** @type {any} */ (window).DecompressionStream)('deflate');
  const stream = /** @type {any} */ (new Blob([bytes]).stream()).pipeThrough(inflater);
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** @param {string} packed */
async function unpackLines(packed) {
  return new TextDecoder('utf-8', {ignoreBOM: true}).decode(await unpack(packed)).split('\n').slice(0, -1);
}

/** Numbers of up to 64 bits: rounded for drawing, and exact on request. */
class Column {
  /**
   * @param {Uint8Array} planes
   * @param {number} count
   */
  constructor(planes, count) {
    this.planes = planes;
    this.values = new Float64Array(count);
    for (let start = 0, unit = 1; start < planes.length; start += count, unit *= 256) {
      for (let at = 0; at < count; at++) this.values[at] += planes[start + at] * unit;
    }
  }

  /** @param {number} index */
  exact(index) {
    const count = this.values.length;
    let value = BigInt(0);
    for (let at = this.planes.length - count + index; at >= 0; at -= count) {
      value = value * BigInt(256) + BigInt(this.planes[at]);
    }
    return value;
  }
}

/** One address space. */
class Pool {
  /** @param {PoolData} data */
  static async load(data) {
    const {count, lower, length, size, offset, collides, site, ids} = data.buffers;
    const columns = await Promise.all([lower, length, size, offset, collides, site].map(
      async (packed) => new Column(await unpack(packed), count)));
    const load = new Column(await unpack(data.load), data.loadBins).values;
    return new Pool(data, columns, await unpackLines(ids), load, await unpack(data.grid));
  }

  /**
   * @param {PoolData} data
   * @param {Column[]} columns
   * @param {string[]} ids Empty if they are the buffers' positions.
   * @param {Float64Array} load
   * @param {Uint8Array} grid
   */
  constructor(data, columns, ids, load, grid) {
    this.data = data;
    this.count = data.buffers.count;
    this.lower = columns[0];
    this.length = columns[1];
    this.size = columns[2];
    this.offset = columns[3];
    this.collides = columns[4].values;
    this.site = columns[5].values;
    this.ids = ids;
    this.load = load;
    this.grid = grid;
    /** Each buffer's size, from 0 for the smallest to 1 for the largest. */
    this.shade = new Float32Array(this.count).fill(0.5);
    const range = Math.log(data.largest / data.smallest);
    for (let at = 0; range > 0 && at < this.count; at++) {
      this.shade[at] = Math.log(this.size.values[at] / data.smallest) / range;
    }
    this.found = new Uint32Array(this.count);
  }

  /** @param {number} index */
  id(index) {
    return this.ids.length > 0 ? this.ids[index] : String(index);
  }

  /**
   * @param {number} index
   * @return {Area}
   */
  area(index) {
    const left = this.lower.values[index];
    const bottom = this.offset.values[index];
    return {left, right: left + this.length.values[index], bottom, top: bottom + this.size.values[index]};
  }

  /**
   * What the buffer uses, which with gaps is less than its area.
   * @param {number} index
   * @return {Area[]}
   */
  pieces(index) {
    const pieces = this.data.buffers.pieces[index];
    const offset = this.offset.values[index];
    if (!pieces) return [this.area(index)];
    return pieces.map(([left, right, low, high]) => ({left, right, bottom: offset + low, top: offset + high}));
  }

  /**
   * The buffers that reach into an area. The result lasts until the next call.
   * @param {Area} area
   */
  within({left, right, bottom, top}) {
    const [lower, length] = [this.lower.values, this.length.values];
    const [offset, size] = [this.offset.values, this.size.values];
    const found = this.found;
    let count = 0;
    for (let at = 0; at < found.length; at++) {
      if (lower[at] < right && lower[at] + length[at] > left && offset[at] < top && offset[at] + size[at] > bottom) {
        found[count++] = at;
      }
    }
    return found.subarray(0, count);
  }

  /**
   * The buffer with this id, then those whose ids contain it.
   * @param {string} query
   */
  search(query) {
    const lower = query.toLowerCase();
    /** @type {number[]} */
    const matches = [];
    for (let at = 0; at < this.count; at++) {
      const id = this.id(at);
      if (id === query) matches.unshift(at);
      else if (id.toLowerCase().includes(lower)) matches.push(at);
    }
    return matches;
  }
}

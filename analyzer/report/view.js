/* exported View */

/** The part of a pool that is on show, and where that is on the canvas, in CSS pixels. */
class View {
  /** @param {PoolData} data */
  constructor(data) {
    /** @type {Area} */
    this.whole = {left: 0, right: data.duration, bottom: 0, top: data.top};
    this.area = this.whole;
    this.frame = {x: 0, y: 0, width: 1, height: 1};
  }

  /** @param {number} time */
  x(time) {
    return this.frame.x + this.frame.width * (time - this.area.left) / (this.area.right - this.area.left);
  }

  /** @param {number} address */
  y(address) {
    return this.frame.y + this.frame.height * (this.area.top - address) / (this.area.top - this.area.bottom);
  }

  /** @param {number} x */
  time(x) {
    return this.area.left + (x - this.frame.x) / this.frame.width * (this.area.right - this.area.left);
  }

  /** @param {number} y */
  address(y) {
    return this.area.top - (y - this.frame.y) / this.frame.height * (this.area.top - this.area.bottom);
  }

  /**
   * Shows as much of the area as lies within the plan.
   * @param {Area} area
   */
  show(area) {
    /** @type {(low: number, high: number, limit: number) => number[]} */
    const fit = (low, high, limit) => {
      const span = Math.min(limit, Math.max(high - low, 2, limit * 1e-13));
      const start = Math.max(0, Math.min((low + high - span) / 2, limit - span));
      return [start, start + span];
    };
    const [left, right] = fit(area.left, area.right, this.whole.right);
    const [bottom, top] = fit(area.bottom, area.top, this.whole.top);
    this.area = {left, right, bottom, top};
  }

  /**
   * Shows the area with its surroundings.
   * @param {Area} area
   */
  focus({left, right, bottom, top}) {
    const [width, height] = [right - left, top - bottom];
    this.show({left: left - 1.5 * width, right: right + 1.5 * width, bottom: bottom - 3 * height, top: top + 3 * height});
  }

  /**
   * Scales the area about a point. Factors below 1 zoom in.
   * @param {number} x
   * @param {number} y
   * @param {number} timeFactor
   * @param {number} addressFactor
   */
  zoom(x, y, timeFactor, addressFactor) {
    const [time, address] = [this.time(x), this.address(y)];
    const {left, right, bottom, top} = this.area;
    this.show({
      left: time + (left - time) * timeFactor,
      right: time + (right - time) * timeFactor,
      bottom: address + (bottom - address) * addressFactor,
      top: address + (top - address) * addressFactor,
    });
  }

  /**
   * @param {number} dx
   * @param {number} dy
   */
  pan(dx, dy) {
    const {x, y, width, height} = this.frame;
    this.show({
      left: this.time(x - dx), right: this.time(x + width - dx), bottom: this.address(y + height - dy), top: this.address(y - dy),
    });
  }
}

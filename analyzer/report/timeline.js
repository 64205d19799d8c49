/* exported Timeline */
/* global binarySize, grouped, svgElement */

/** The parts of resident memory, stacked, over the run. */
class Timeline {
  /**
   * @param {HTMLElement} holder
   * @param {ResidentData} data
   */
  constructor(holder, data) {
    this.holder = holder;
    this.data = data;
    this.parts = data.parts.slice(0, 5);
    this.length = data.moments[data.moments.length - 1].to || 1;
    this.top = 1.05 * Math.max(1, ...data.moments.map((moment) => this.stacked(moment, this.parts.length)));
    this.left = 70;
  }

  /**
   * @param {MomentData} moment
   * @param {number} count Of the parts, from the lowest.
   */
  stacked(moment, count) {
    return moment.parts.slice(0, count).reduce((sum, bytes) => sum + bytes);
  }

  /** @param {number} place In seconds, or in calls. */
  x(place) {
    return this.left + place / this.length * (this.holder.clientWidth - this.left - 24);
  }

  /** @param {number} bytes */
  y(bytes) {
    return 18 + (1 - bytes / this.top) * (this.holder.clientHeight - 42);
  }

  /** @param {number} x */
  momentAt(x) {
    const at = this.data.moments.findIndex((moment) => x < this.x(moment.to));
    return at < 0 ? this.data.moments.length - 1 : at;
  }

  /** @param {number} chosen A moment's position, or -1. */
  draw(chosen) {
    const {moments, peak, worst, hasClock} = this.data;
    // Each part is drawn from the axis up, over the parts that lie above it.
    const shapes = this.parts.map(({colour}, at) => {
      const steps = moments.map((moment) => `L${this.x(moment.flat[0])} ${this.y(this.stacked(moment, at + 1))}H${this.x(moment.flat[1])}`);
      return svgElement('path', {d: `M${this.left} ${this.y(0)}${steps.join('')}V${this.y(0)}z`, fill: colour});
    }).reverse();

    for (let bytes = 0, step = 2 ** Math.ceil(Math.log2(this.top / 7)); bytes <= this.top; bytes += step) {
      shapes.push(svgElement('path', {d: `M${this.left} ${this.y(bytes)}H${this.x(this.length)}`, class: 'rule'}),
        svgElement('text', {'x': this.left - 6, 'y': this.y(bytes) + 4, 'text-anchor': 'end'}, binarySize(bytes)));
    }
    let unit = 10 ** Math.floor(Math.log10(this.length));
    if (this.length < 4 * unit) unit /= this.length < 2 * unit ? 5 : 2;
    for (let tick = 0; tick * unit <= this.length; tick++) {
      const place = Number((tick * unit).toPrecision(3));
      shapes.push(svgElement('text', {'x': this.x(place), 'y': this.y(0) + 17, 'text-anchor': 'middle'},
        hasClock ? `${place} s` : `${grouped(place)} calls`));
    }

    /** @param {number} at */
    const middle = (at) => this.x((moments[at].from + moments[at].to) / 2);
    const areClose = Math.abs(middle(peak) - middle(worst)) < 44;
    shapes.push(svgElement('text', {'x': middle(peak), 'y': 12, 'text-anchor': areClose ? 'end' : 'middle'},
      areClose ? 'peak, worst' : 'peak'));
    if (!areClose) shapes.push(svgElement('text', {'x': middle(worst), 'y': 12, 'text-anchor': 'middle'}, 'worst'));
    if (chosen >= 0) shapes.push(svgElement('path', {d: `M${middle(chosen)} 16V${this.y(0)}`, class: 'chosen'}));
    this.holder.replaceChildren(svgElement('svg', {width: '100%', height: '100%'}, ...shapes));
  }
}

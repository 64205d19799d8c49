/* exported ResidentPage */
/* global Column, Timeline, binarySize, byId, drawFlames, drawPageMap, element, lifetimesTable, tableOf, unpack, unpackLines */

const SITES_LISTED = 10;
const CALLERS_LISTED = 3;
const COLUMNS = 7; // Of a moment's shares, and of its cells.

/** The report's first half, for a trace: whose the resident memory is, at the moment that is chosen. */
class ResidentPage {
  /** @param {ResidentData} data */
  static async open(data) {
    const stacks = (await unpackLines(data.stacks)).map((line) => line.split(' ').map(Number));
    const page = new ResidentPage(data, stacks, await unpackLines(data.frames));
    page.listen();
    byId('lifetimes').append(lifetimesTable(data.lifetimes, (owner) => page.place(stacks[owner][0])));
    await page.choose(data.featured);
  }

  /**
   * @param {ResidentData} data
   * @param {number[][]} stacks For each owner, its call site's frame and then its callers'.
   * @param {string[]} frames For each frame, its function, and then that with its place.
   */
  constructor(data, stacks, frames) {
    this.data = data;
    this.stacks = stacks;
    this.frames = frames;
    this.timeline = new Timeline(byId('timeline'), data);
    this.chosen = -1; // That is the mean.
    this.part = data.moments[data.featured].mainPart;
  }

  /** @param {number} frame */
  name(frame) {
    return this.frames[2 * frame];
  }

  /** @param {number} frame */
  place(frame) {
    return this.frames[2 * frame + 1];
  }

  listen() {
    const {peak, worst, moments} = this.data;
    for (const [name, moment] of Object.entries({peak, worst, end: moments.length - 1, mean: -1})) {
      byId(`show-${name}`).onclick = () => this.choose(moment);
    }
    const timeline = byId('timeline');
    timeline.onclick = (event) => this.choose(this.timeline.momentAt(event.clientX - timeline.getBoundingClientRect().left));
    timeline.onkeydown = ({key}) => {
      const step = {ArrowLeft: -1, ArrowRight: 1}[key];
      if (step) this.choose(Math.min(Math.max(this.chosen + step, 0), moments.length - 1));
    };
    window.addEventListener('resize', () => this.choose(this.chosen));
  }

  /** @param {number} chosen */
  async choose(chosen) {
    this.chosen = chosen;
    const moment = this.data.moments[chosen] || this.data.mean;
    const {shareCount, cellCount} = moment;
    const shareNumbers = new Column(await unpack(moment.shares), COLUMNS * shareCount).values;
    const cellNumbers = new Column(await unpack(moment.cells), COLUMNS * cellCount).values;
    if (chosen !== this.chosen) return;
    /** @type {(numbers: Float64Array, count: number) => number[][]} */
    const rowsOf = (numbers, count) => Array.from(
      {length: count}, (_, row) => Array.from({length: COLUMNS}, (__, column) => numbers[column * count + row]));
    const shares = rowsOf(shareNumbers, shareCount).map(([owner, ...parts]) => ({stack: this.stacks[owner], parts}));

    const part = this.data.parts[this.part];
    if (moment.answer.length > 0) {
      byId('answer').replaceChildren(...moment.answer.flatMap(([name, text]) => [element('dt', name), element('dd', text)]));
    }
    this.timeline.draw(chosen);
    byId('moment').textContent = `At ${moment.title}`;
    byId('parts').replaceChildren(...this.data.parts.map((_, at) => this.partButton(at, moment.parts[at])));
    byId('resident-sites').replaceChildren(this.sitesTable(shares));
    byId('flames-title').textContent = `${part.name[0].toUpperCase()}${part.name.slice(1)} bytes by call stack: ${part.meaning}`;
    drawFlames(byId('flames'), shares.map(
      ({stack, parts}) => ({path: stack.map((frame) => this.name(frame)).reverse(), bytes: parts[this.part]})), part.colour);

    let address = 0;
    const cells = rowsOf(cellNumbers, cellCount).map(
      ([step, owner, ...cellShares]) => ({address: address += step, owner: this.place(this.stacks[owner][0]), shares: cellShares}));
    byId('map-section').hidden = cellCount === 0;
    drawPageMap(/** @type {HTMLCanvasElement} */ (byId('page-map')), byId('cell'), cells, moment.bytesInCell, this.data.parts);
    document.body.dataset.moment = `${chosen} ${part.name}`;
  }

  /**
   * @param {number} part
   * @param {number} bytes
   */
  partButton(part, bytes) {
    const {name, meaning, colour} = this.data.parts[part];
    const mark = element('i');
    mark.style.background = colour;
    const button = element('button', mark, `${name} ${binarySize(bytes)}`);
    button.title = meaning;
    button.setAttribute('aria-pressed', String(part === this.part));
    button.onclick = () => {
      this.part = part;
      this.choose(this.chosen);
    };
    return button;
  }

  /**
   * The call sites with most of the chosen part. Each has the callers of its heaviest stack.
   * @param {{stack: number[], parts: number[]}[]} shares
   */
  sitesTable(shares) {
    /** @type {Map<number, {stack: number[], parts: number[]}>} */
    const sites = new Map();
    for (const {stack, parts} of [...shares].sort((a, b) => b.parts[this.part] - a.parts[this.part])) {
      const site = sites.get(stack[0]) || {stack, parts: parts.map(() => 0)};
      sites.set(stack[0], site);
      site.parts = site.parts.map((bytes, at) => bytes + parts[at]);
    }
    const sorted = [...sites.values()].sort((a, b) => b.parts[this.part] - a.parts[this.part]);
    const listed = sorted.filter(({parts}) => parts[this.part] > sorted[0].parts[this.part] / 1000);
    const names = this.data.parts.map(({name}) => name);
    return tableOf([...names, 'call site'], listed.slice(0, SITES_LISTED).map(({stack, parts}) => {
      const named = stack.slice(1).map((frame) => this.name(frame)).filter(
        (name) => !/0x[0-9a-f]+$/.test(name) && !this.place(stack[0]).includes(`under ${name} `));
      const callers = element('span', ...named.slice(0, CALLERS_LISTED).map((name) => ` \u2190 ${name}`));
      callers.className = 'callers';
      return [...names.map((_, at) => binarySize(parts[at])), element('span', this.place(stack[0]), callers)];
    }), names.length);
  }
}

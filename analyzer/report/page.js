/* global LINES, Plot, Pool, ResidentPage, SiteColours, SizeColours */
/* global binarySize, byId, curveOf, element, exactSize, grouped, listenForGestures, tableOf, unpackLines, zoomAtCentre */

const SETTLE_MILLISECONDS = 120;

/** @param {string} style */
function swatch(style) {
  const mark = element('i');
  mark.style.cssText = style;
  return mark;
}

/** The page while it shows one pool. */
class PoolPage {
  /**
   * @param {ReportData} report
   * @param {string[]} sites
   * @param {Pool} pool
   */
  constructor(report, sites, pool) {
    this.report = report;
    this.sites = sites;
    this.pool = pool;
    this.plot = new Plot(/** @type {HTMLCanvasElement} */ (byId('plot')), pool, new SizeColours(pool, report.colours));
    this.timer = 0;
    this.query = '';
    /** @type {number[]} */
    this.matches = [];
    this.nextMatch = 0;
    this.nextCollision = 0;

    const data = pool.data;
    byId('figures').replaceChildren(...data.figures.rows.map(([name, value]) => element('div', element('dt', name), element('dd', value))));
    byId('tables').replaceChildren(...[data.largestAtPeak, ...report.tables].filter((table) => table.rows.length > 0).map(
      (table) => element('section', element('h2', table.title), ...(table.curve.length > 0 ? [curveOf(table)] : []),
        tableOf(table.header, table.rows, table.textColumn))));
    byId('legend').replaceChildren(...this.legend());
    byId('collision').hidden = data.collisions.length === 0;
    byId('by-site').hidden = sites.length === 0 || pool.count === 0;
    byId('by-site').setAttribute('aria-pressed', 'false');
    byId('search').hidden = pool.count === 0;
    byId('status').textContent = '';
    this.render();
  }

  legend() {
    const data = this.pool.data;
    const entries = [element('span', swatch('border-top: 2px solid'), 'load')];
    for (const {key, name, colour, dashes} of LINES) {
      const level = data[key];
      const style = `border-top: 2px ${dashes.length === 0 ? 'solid' : dashes[0] > 2 ? 'dashed' : 'dotted'} var(${colour})`;
      if (level !== null) entries.push(element('span', swatch(style), `${name} ${binarySize(level)}`));
    }
    const ramp = swatch(`width: 80px; height: 10px; background: linear-gradient(90deg, ${this.report.colours})`);
    if (this.plot.colours instanceof SiteColours) {
      for (const {name, colour} of this.plot.colours.legend) {
        entries.push(element('span', swatch(`height: 10px; background: ${colour}`), name));
      }
    } else if (this.pool.count > 0) {
      entries.push(element('span', `size ${binarySize(data.smallest)}`, ramp, binarySize(data.largest)));
    }
    if (data.buffers.shared.length > 0) {
      const stripes = 'height: 10px; background: repeating-linear-gradient(135deg, var(--ink) 0 1px, transparent 1px 5px)';
      entries.push(element('span', swatch(stripes), 'shared on purpose'));
    }
    if (data.collisions.length > 0) entries.push(element('span', swatch('height: 10px; background: var(--bad)'), 'collides'));
    return entries;
  }

  switchColours() {
    const bySite = this.plot.colours instanceof SizeColours;
    this.plot.colours = bySite ? new SiteColours(this.pool, this.sites) : new SizeColours(this.pool, this.report.colours);
    byId('by-site').setAttribute('aria-pressed', String(bySite));
    byId('legend').replaceChildren(...this.legend());
    this.render();
  }

  render() {
    clearTimeout(this.timer);
    this.plot.render();
    const {merged, makespan} = this.pool.data;
    byId('detail').textContent = [
      makespan === null ? 'This file has no offsets, so only its load is drawn.' : '',
      this.plot.isBlended ? 'Buffers smaller than a pixel are merged in this view; zoom in to tell them apart.' : '',
      merged > 0 ? `The ${grouped(merged)} smallest buffers by area are merged into grey, and cannot be searched for.` : '',
    ].join(' ').trim();
    document.body.dataset.drawn = JSON.stringify(this.plot.view.area);
  }

  /** @param {(view: View) => void} change */
  move(change) {
    change(this.plot.view);
    byId('tooltip').hidden = true;
    this.plot.compose();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.render(), this.pool.count > 20000 ? SETTLE_MILLISECONDS : 0);
  }

  /**
   * The buffer under a point, or failing that one within a pixel or two; -1 if there is none.
   * @param {number} x
   * @param {number} y
   */
  bufferAt(x, y) {
    const {view} = this.plot;
    const {frame} = view;
    if (x < frame.x || x > frame.x + frame.width || y < frame.y || y > frame.y + frame.height) return -1;
    const [time, address] = [view.time(x), view.address(y)];
    const near = this.pool.within({
      left: view.time(x - 1.5), right: view.time(x + 1.5), bottom: view.address(y + 1.5), top: view.address(y - 1.5),
    });
    near.sort((a, b) => this.pool.size.values[a] - this.pool.size.values[b] || a - b); // A view is within its host.
    const under = near.find((index) => this.pool.pieces(index).some(
      ({left, right, bottom, top}) => left <= time && time < right && bottom <= address && address < top));
    const fallback = near.find((index) => !this.pool.data.buffers.pieces[index]);
    return under !== undefined ? under : fallback !== undefined ? fallback : -1;
  }

  /** @param {number} index */
  describe(index) {
    const {pool} = this;
    const lower = BigInt(pool.data.start) + pool.lower.exact(index);
    const upper = lower + pool.length.exact(index) - BigInt(this.report.inclusiveEnds);
    const rows = [
      ['id', pool.id(index)],
      ['size', exactSize(pool.size.exact(index))],
      ['lifetime', `${grouped(lower)} to ${grouped(upper)}`],
      ['offset', exactSize(pool.offset.exact(index))],
    ];
    const {steps} = pool.data;
    const first = Number(pool.lower.exact(index));
    if (steps.length > 0) rows.push(['operators', `${steps[first]} to ${steps[first + Number(pool.length.exact(index)) - 1]}`]);
    if (this.sites.length > 0) rows.push(['call site', this.sites[pool.site[index]]]);
    const links = pool.data.buffers.links[index];
    if (links) rows.push(['sharing', links]);
    if (pool.collides[index]) rows.push(['fault', 'collides with another buffer']);
    return tableOf([], rows, 1);
  }

  /**
   * @param {number} index
   * @param {number} x
   * @param {number} y
   */
  showTooltip(index, x, y) {
    const tooltip = byId('tooltip');
    tooltip.hidden = index < 0;
    if (index < 0) return;
    tooltip.replaceChildren(this.describe(index));
    const {clientWidth, clientHeight} = this.plot.canvas;
    const [onLeft, above] = [x > clientWidth / 2, y > clientHeight / 2];
    tooltip.style.inset = [above ? 0 : y + 14, onLeft ? clientWidth - x + 14 : 0, above ? clientHeight - y + 14 : 0, onLeft ? 0 : x + 14]
      .map((pixels) => pixels ? `${pixels}px` : 'auto').join(' ');
  }

  /**
   * @param {Area} area
   * @param {number} index The buffer to mark, or -1.
   * @param {string} status
   */
  jumpTo(area, index, status) {
    const {view} = this.plot;
    view.focus(area);
    this.plot.selected = index;
    this.render();
    this.showTooltip(index, view.x(area.right), view.y(area.bottom));
    byId('status').textContent = status;
  }

  /** @param {string} query Repeating it goes on to the next match. */
  search(query) {
    if (query !== this.query) {
      this.query = query;
      this.matches = query ? this.pool.search(query) : [];
      this.nextMatch = 0;
    }
    if (this.matches.length === 0) {
      byId('status').textContent = query ? 'No buffer has such an id.' : '';
      return;
    }
    const at = this.nextMatch++ % this.matches.length;
    this.jumpTo(this.pool.area(this.matches[at]), this.matches[at], `Match ${grouped(at + 1)} of ${grouped(this.matches.length)}`);
  }

  /** The collisions that the verdict names, then each buffer that collides. */
  showCollision() {
    const named = this.pool.data.collisions;
    if (this.nextCollision < named.length) {
      this.jumpTo(named[this.nextCollision++], -1, `Collision ${this.nextCollision}`);
      return;
    }
    const index = this.pool.collides.indexOf(1, this.nextCollision - named.length);
    this.nextCollision = index < 0 ? 0 : named.length + index + 1;
    if (index < 0) this.showCollision();
    else this.jumpTo(this.pool.area(index), index, 'A buffer that collides');
  }

  showPeak() {
    const {peakTime, duration, top} = this.pool.data;
    const reach = Math.max(duration / 100, 1);
    this.jumpTo({left: peakTime - reach, right: peakTime + 1 + reach, bottom: 0, top}, -1, 'Around the peak');
  }
}

async function main() {
  await new Promise((resolve) => setTimeout(resolve)); // So that "Loading" shows first.
  /** @type {ReportData} */
  const report = JSON.parse(byId('data').textContent || '');
  document.title = `${report.file} - idealloc`;
  byId('file').textContent = report.file;
  byId('verdict').textContent = report.verdict;
  byId('verdict').classList.toggle('invalid', !report.valid);
  byId('faults').append(...report.faults.map((fault) => element('li', fault)));
  byId('notes').append(...report.notes.map((note) => element('li', note)));

  if (report.resident) {
    byId('resident').hidden = false;
    byId('plan-title').textContent = report.pools[0].makespan === null ? 'The load, call by call' : 'The plan';
    await ResidentPage.open(report.resident);
  }
  byId('plan').hidden = false;
  const sites = await unpackLines(report.sites);
  const tabs = report.pools.map(({name}) => element('button', name || '(no name)'));
  /** @param {number} number */
  const open = async (number) => {
    tabs.forEach((tab, at) => tab.setAttribute('aria-pressed', String(at === number)));
    return new PoolPage(report, sites, await Pool.load(report.pools[number]));
  };
  let page = await open(Math.max(0, report.pools.findIndex(({collisions}) => collisions.length > 0)));
  tabs.forEach((tab, at) => tab.addEventListener('click', () => open(at).then((opened) => {
    page = opened;
  })));
  if (tabs.length > 1) byId('pools').append(...tabs);

  listenForGestures(page.plot.canvas, (change) => page.move(change), (x, y) => page.showTooltip(page.bufferAt(x, y), x, y));
  byId('zoom-in').onclick = () => page.move((view) => zoomAtCentre(view, 0.5));
  byId('zoom-out').onclick = () => page.move((view) => zoomAtCentre(view, 2));
  byId('whole').onclick = () => page.jumpTo(page.plot.view.whole, -1, '');
  byId('peak').onclick = () => page.showPeak();
  byId('by-site').onclick = () => page.switchColours();
  byId('collision').onclick = () => page.showCollision();
  byId('search').onsubmit = (event) => {
    event.preventDefault();
    page.search(/** @type {HTMLInputElement} */ (byId('query')).value.trim());
  };
  window.addEventListener('resize', () => page.render());
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => page.render());
  byId('loading').hidden = true;
}

main().catch((error) => {
  byId('loading').textContent = `This browser cannot show the report: ${error}`;
  throw error;
});

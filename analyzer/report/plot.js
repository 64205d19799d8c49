/* global View, blendBuffers, inkOn, binarySize, grouped */
/* exported Plot, LINES */

const FONT = '12px system-ui, sans-serif';
const MAX_OUTLINED = 12000;
const MAX_EXACT_LOAD = 40000;
const MAX_RED = 20000;

/** @type {{key: 'makespan' | 'maxLoad' | 'capacity', name: string, colour: string, width: number, dashes: number[]}[]} */
const LINES = [
  {key: 'makespan', name: 'makespan', colour: '--makespan', width: 2, dashes: []},
  {key: 'maxLoad', name: 'max load', colour: '--ink', width: 1, dashes: [6, 4]},
  {key: 'capacity', name: 'capacity', colour: '--capacity', width: 2, dashes: [2, 3]},
];

/** @param {string} name */
function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(name);
}

/** @param {HTMLCanvasElement} canvas */
function contextOf(canvas) {
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
}

/** Paints a pool. The buffers are kept as a layer, which is only stretched while the view moves. */
class Plot {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Pool} pool
   * @param {Colours} colours
   */
  constructor(canvas, pool, colours) {
    this.canvas = canvas;
    this.context = contextOf(canvas);
    this.pool = pool;
    this.colours = colours;
    this.view = new View(pool.data);
    this.layer = document.createElement('canvas');
    this.layerArea = this.view.area;
    this.isBlended = false;
    this.selected = -1;
    /** @type {number[][]} Times, and the load from then on. */
    this.loadSteps = [];
    this.grid = document.createElement('canvas');
    if (pool.data.merged > 0) this.paintGrid();
  }

  paintGrid() {
    const columns = this.grid.width = this.pool.data.gridColumns;
    const rows = this.grid.height = this.pool.grid.length / columns;
    const image = new ImageData(columns, rows);
    this.pool.grid.forEach((cover, cell) => {
      image.data.set([125, 136, 150, cover], 4 * ((rows - 1 - Math.floor(cell / columns)) * columns + cell % columns));
    });
    contextOf(this.grid).putImageData(image, 0, 0);
  }

  /** Draws everything anew. */
  render() {
    const {canvas, layer, view} = this;
    const scale = window.devicePixelRatio;
    canvas.width = canvas.clientWidth * scale;
    canvas.height = canvas.clientHeight * scale;
    const below = this.pool.data.steps.length > 0 ? 140 : 52;
    view.frame = {x: 104, y: 8, width: Math.max(canvas.clientWidth - 112, 1), height: canvas.clientHeight - below};
    const visible = this.pool.within(view.area);
    this.isBlended = visible.length > MAX_OUTLINED;
    const layerScale = this.isBlended ? 1 : scale;
    layer.width = view.frame.width * layerScale;
    layer.height = view.frame.height * layerScale;
    this.layerArea = view.area;
    const context = contextOf(layer);
    context.setTransform(layerScale, 0, 0, layerScale, -view.frame.x * layerScale, -view.frame.y * layerScale);
    if (this.isBlended) {
      const image = new ImageData(layer.width, layer.height);
      blendBuffers(this.pool, visible, view.area, image, this.colours);
      context.putImageData(image, 0, 0);
    } else {
      this.outlineBuffers(context, visible);
    }
    if (this.pool.data.hasLinks) this.hatchShared(context);
    if (!this.isBlended) this.labelBuffers(context, visible);
    this.markCollisions(context, visible);
    this.loadSteps = this.findLoadSteps();
    this.compose();
  }

  /**
   * An area on the canvas, cut near the frame, and at least `least` pixels each way.
   * @param {Area} area
   * @param {number} least
   * @return {[number, number, number, number]}
   */
  box(area, least) {
    const {x, y, width, height} = this.view.frame;
    const left = Math.max(this.view.x(area.left), x - 4);
    const top = Math.max(this.view.y(area.top), y - 4);
    const across = Math.min(this.view.x(area.right), x + width + 4) - left;
    const down = Math.min(this.view.y(area.bottom), y + height + 4) - top;
    if (across < 0 || down < 0) return [-9, -9, 0, 0];
    return [left, top, Math.max(across, least), Math.max(down, least)];
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Uint32Array} visible
   */
  outlineBuffers(context, visible) {
    Object.assign(context, {strokeStyle: themeColour('--paper'), lineWidth: 0.7});
    for (const index of visible) {
      const colour = this.colours.of(index);
      for (const piece of this.pool.pieces(index)) {
        const [x, y, width, height] = this.box(piece, 0.3);
        context.fillStyle = colour;
        context.fillRect(x, y, width, height);
        if (width > 3 && height > 3) context.strokeRect(x, y, width, height);
      }
    }
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Uint32Array} visible
   */
  labelBuffers(context, visible) {
    Object.assign(context, {font: FONT, textAlign: 'center', textBaseline: 'middle'});
    for (const index of visible) {
      const id = this.pool.id(index);
      for (const piece of this.pool.pieces(index)) {
        const [x, y, width, height] = this.box(piece, 0.3);
        if (height < 14 || width < 16 || context.measureText(id).width + 6 > width) continue;
        context.fillStyle = inkOn(this.colours.of(index));
        context.fillText(id, x + width / 2, y + height / 2);
      }
    }
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Uint32Array} visible
   */
  markCollisions(context, visible) {
    if (this.pool.data.collisions.length === 0) return;
    const colliding = visible.filter((index) => this.pool.collides[index] !== 0);
    Object.assign(context, {fillStyle: themeColour('--bad'), strokeStyle: themeColour('--ink'), lineWidth: 1.5, globalAlpha: 0.7});
    const stride = Math.ceil(colliding.length / MAX_RED);
    for (let at = 0; at < colliding.length; at += stride) {
      for (const piece of this.pool.pieces(colliding[at])) {
        context.fillRect(...this.box(piece, 4));
        if (colliding.length < 500) context.strokeRect(...this.box(piece, 4));
      }
    }
  }

  /** @param {CanvasRenderingContext2D} context */
  hatchShared(context) {
    const {area} = this.view;
    const outline = new Path2D();
    for (const [left, right, bottom, top] of this.pool.data.buffers.shared) {
      if (left >= area.right || right <= area.left || bottom >= area.top || top <= area.bottom) continue;
      const [x, y, width, height] = this.box({left, right, bottom, top}, 0);
      if (width > 2 && height > 2) outline.rect(x, y, width, height);
    }
    const {x, y, width, height} = this.view.frame;
    const stripes = new Path2D();
    for (let start = x - height; start < x + width; start += 8) {
      stripes.moveTo(start, y + height);
      stripes.lineTo(start + height, y);
    }
    context.save();
    Object.assign(context, {strokeStyle: themeColour('--ink'), lineWidth: 1, globalAlpha: 0.6});
    context.stroke(outline);
    context.clip(outline);
    context.stroke(stripes);
    context.restore();
  }

  /** From the buffers themselves where they are few, and otherwise from the bins. */
  findLoadSteps() {
    const {pool, view} = this;
    const binWidth = pool.data.duration / pool.load.length;
    const binsPerPixel = (view.area.right - view.area.left) / binWidth / view.frame.width;
    if (binsPerPixel < 1 && pool.count > 0 && pool.data.merged === 0 && !pool.data.hasLinks) {
      const live = pool.within({...view.area, bottom: -1, top: Infinity});
      if (live.length <= MAX_EXACT_LOAD) return this.exactLoadSteps(live);
    }
    const stride = Math.ceil(binsPerPixel);
    const steps = [];
    for (let bin = Math.floor(view.area.left / binWidth); bin < pool.load.length && bin * binWidth < view.area.right; bin += stride) {
      steps.push([bin * binWidth, Math.max(...pool.load.subarray(bin, bin + stride))]);
    }
    return steps;
  }

  /** @param {Uint32Array} live */
  exactLoadSteps(live) {
    /** @type {Map<number, number>} */
    const changes = new Map([[this.view.area.left, 0]]);
    for (const index of live) {
      for (const {left, right, bottom, top} of this.pool.pieces(index)) {
        changes.set(left, (changes.get(left) || 0) + top - bottom);
        changes.set(right, (changes.get(right) || 0) - top + bottom);
      }
    }
    let load = 0;
    return [...changes].sort((a, b) => a[0] - b[0]).map(([time, change]) => [time, load += change]);
  }

  /** Puts the layer where the view now has it, with all that goes around and over it. */
  compose() {
    const {context, view} = this;
    const {x, y, width, height} = view.frame;
    context.setTransform(window.devicePixelRatio, 0, 0, window.devicePixelRatio, 0, 0);
    context.clearRect(0, 0, this.canvas.clientWidth, this.canvas.clientHeight);
    this.drawAxes();
    context.save();
    context.beginPath();
    context.rect(x, y, width, height);
    context.clip();
    if (this.pool.data.merged > 0) this.place(this.grid, view.whole);
    this.place(this.layer, this.layerArea);
    this.drawLoad();
    for (const line of LINES) {
      const level = this.pool.data[line.key];
      if (level === null) continue;
      context.setLineDash(line.dashes);
      this.stroke(new Path2D(`M${x} ${view.y(level)}h${width}`), line.colour, line.width);
    }
    context.setLineDash([]);
    if (this.selected >= 0) {
      const outline = new Path2D();
      outline.rect(...this.box(this.pool.area(this.selected), 4));
      this.stroke(outline, '--paper', 5);
      this.stroke(outline, '--ink', 2.5);
    }
    context.restore();
  }

  /**
   * @param {HTMLCanvasElement} image
   * @param {Area} area
   */
  place(image, {left, right, bottom, top}) {
    const view = this.view;
    this.context.drawImage(image, view.x(left), view.y(top), view.x(right) - view.x(left), view.y(bottom) - view.y(top));
  }

  /**
   * @param {Path2D} path
   * @param {string} colour
   * @param {number} lineWidth
   */
  stroke(path, colour, lineWidth) {
    Object.assign(this.context, {strokeStyle: themeColour(colour), lineWidth, lineJoin: 'round'});
    this.context.stroke(path);
  }

  drawLoad() {
    const {view} = this;
    const path = new Path2D();
    /** @type {(value: number) => number} */
    const near = (value) => Math.max(-10, Math.min(value, 1e4));
    this.loadSteps.forEach(([time, load], at) => {
      const next = at + 1 < this.loadSteps.length ? this.loadSteps[at + 1][0] : this.layerArea.right;
      path.lineTo(near(view.x(time)), near(view.y(load)));
      path.lineTo(near(view.x(next)), near(view.y(load)));
    });
    this.stroke(path, '--paper', 3);
    this.stroke(path, '--ink', 1.4);
  }

  drawAxes() {
    const {context, view} = this;
    const {x, width} = view.frame;
    const {bottom, top} = view.area;
    const rules = new Path2D();
    Object.assign(context, {fillStyle: themeColour('--quiet'), font: FONT, textAlign: 'right', textBaseline: 'middle'});
    const byteStep = 2 ** Math.max(0, Math.ceil(Math.log2((top - bottom) / 9)));
    for (let level = Math.ceil(bottom / byteStep) * byteStep; level <= top; level += byteStep) {
      rules.rect(x - 4, view.y(level), width + 4, 0);
      context.fillText(binarySize(level, byteStep), x - 8, view.y(level), x - 8);
    }
    if (this.pool.data.steps.length > 0) this.drawSteps(rules);
    else this.drawTimes(rules);
    this.stroke(rules, '--rule', 1);
  }

  /** @param {Path2D} rules */
  drawSteps(rules) {
    const {context, view} = this;
    const {y, width, height} = view.frame;
    const {left, right} = view.area;
    const {steps} = this.pool.data;
    const stride = Math.ceil(15 * (right - left) / width);
    for (let at = Math.max(Math.ceil((left - 0.5) / stride), 0) * stride; at < steps.length && at + 0.5 <= right; at += stride) {
      if (at >= left) rules.rect(view.x(at), y, 0, height + 4);
      context.save();
      context.translate(view.x(at + 0.5), y + height + 6);
      context.rotate(-Math.PI / 3);
      context.fillText(steps[at], 0, 0, 140);
      context.restore();
    }
  }

  /** @param {Path2D} rules */
  drawTimes(rules) {
    const {context, view} = this;
    const {x, y, width, height} = view.frame;
    const {left, right} = view.area;
    const start = BigInt(this.pool.data.start);
    const label = context.measureText(grouped(start + BigInt(Math.ceil(right)))).width;
    const least = Math.max(1, (right - left) * (label + 70) / width);
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = decade * ([1, 2, 5].find((factor) => decade * factor >= least) || 10);
    const from = start + BigInt(Math.ceil(left));
    context.textAlign = 'center';
    for (let time = from - from % BigInt(step); Number(time - start) <= right; time += BigInt(step)) {
      if (time < from) continue;
      const at = view.x(Number(time - start));
      rules.rect(at, y, 0, height + 4);
      context.fillText(grouped(time), Math.min(at, x + width + 8 - label / 2), y + height + 15);
    }
    context.fillText('time', x + width / 2, y + height + 34);
  }
}

/* exported drawFlames */
/* global binarySize, element */

const FLAME_ROW_PIXELS = 20;

/**
 * A flame graph that hangs from its root.
 * @param {HTMLElement} holder
 * @param {{path: string[], bytes: number}[]} stacks Each path has its outermost function first.
 * @param {string} colour
 */
function drawFlames(holder, stacks, colour) {
  /** @type {(name: string) => FlameNode} */
  const nodeFor = (name) => ({name, bytes: 0, children: new Map()});
  const root = nodeFor('all');
  for (const {path, bytes} of stacks) {
    let node = root;
    node.bytes += bytes;
    for (const name of path) {
      const child = node.children.get(name) || nodeFor(name);
      node.children.set(name, child);
      child.bytes += bytes;
      node = child;
    }
  }

  /** @param {FlameNode[]} widened From the root to the frame that has the whole width. */
  const draw = (widened) => {
    const whole = widened[widened.length - 1].bytes;
    /** @type {HTMLElement[]} */
    const boxes = [];
    let depth = 0;
    /** @type {(path: FlameNode[], left: number) => void} */
    const add = (path, left) => {
      const node = path[path.length - 1];
      const width = Math.min(node.bytes / whole, 1);
      if (width * holder.clientWidth < 2) return;
      const box = element('div', node.name);
      box.title = `${node.name}: ${binarySize(node.bytes)}, ${(100 * node.bytes / root.bytes).toFixed(1)}%`;
      // A function that asks for memory itself has more of the part's colour than its callers.
      const called = [...node.children.values()].reduce((sum, child) => sum + child.bytes, 0);
      const white = called < node.bytes / 2 ? '#fff5' : '#fffb';
      box.style.cssText = `left: ${100 * left}%; width: ${100 * width}%; top: ${(path.length - 1) * FLAME_ROW_PIXELS}px; ` +
        `background: linear-gradient(${white}, ${white}), ${colour}`;
      box.onclick = () => draw(path);
      boxes.push(box);
      depth = Math.max(depth, path.length);
      const children = path.length < widened.length ? [widened[path.length]] : [...node.children.values()];
      for (const child of children.sort((a, b) => b.bytes - a.bytes)) {
        add([...path, child], left);
        left += child.bytes / whole;
      }
    };
    if (whole > 0) add([root], 0);
    holder.style.height = `${depth * FLAME_ROW_PIXELS}px`;
    holder.replaceChildren(...boxes);
  };
  draw([root]);
}

/* exported listenForGestures, zoomAtCentre */

/**
 * @param {View} view
 * @param {number} factor
 */
function zoomAtCentre(view, factor) {
  const {x, y, width, height} = view.frame;
  view.zoom(x + width / 2, y + height / 2, factor, factor);
}

/**
 * Turns the wheel, dragging and keys into changes of the view.
 * @param {HTMLCanvasElement} canvas
 * @param {(change: (view: View) => void) => void} move
 * @param {(x: number, y: number) => void} point
 */
function listenForGestures(canvas, move, point) {
  /** @type {PointerEvent | null} */
  let dragged = null;

  canvas.addEventListener('wheel', (event) => {
    event.preventDefault();
    const pixels = (event.deltaY || event.deltaX) * (event.deltaMode === 0 ? 1 : 30);
    const factor = Math.exp(Math.max(-1, Math.min(pixels / 400, 1)));
    move((view) => view.zoom(event.offsetX, event.offsetY, event.altKey ? 1 : factor, event.shiftKey ? 1 : factor));
  }, {passive: false});

  canvas.addEventListener('pointerdown', (event) => {
    dragged = event;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener('lostpointercapture', () => {
    dragged = null;
  });
  canvas.addEventListener('pointermove', (event) => {
    const from = dragged;
    if (!from) return point(event.offsetX, event.offsetY);
    dragged = event;
    move((view) => view.pan(event.clientX - from.clientX, event.clientY - from.clientY));
  });
  canvas.addEventListener('pointerleave', () => point(-1, -1));
  canvas.addEventListener('dblclick', () => move((view) => view.show(view.whole)));

  /** @type {Record<string, ((view: View) => void) | undefined>} */
  const keys = {
    'ArrowLeft': (view) => view.pan(80, 0),
    'ArrowRight': (view) => view.pan(-80, 0),
    'ArrowUp': (view) => view.pan(0, 80),
    'ArrowDown': (view) => view.pan(0, -80),
    '+': (view) => zoomAtCentre(view, 0.5),
    '-': (view) => zoomAtCentre(view, 2),
  };
  canvas.addEventListener('keydown', (event) => {
    const change = keys[event.key];
    if (!change || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    move(change);
  });
}

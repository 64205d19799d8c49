/* exported drawPageMap */
/* global binarySize */

const CELL_PIXELS = 12;

/**
 * Each square is filled, from the bottom, by the parts of its pages.
 * @param {HTMLCanvasElement} canvas
 * @param {HTMLElement} caption
 * @param {PageCell[]} cells
 * @param {number} bytesInCell
 * @param {PartData[]} parts
 */
function drawPageMap(canvas, caption, cells, bytesInCell, parts) {
  const columns = Math.max(1, Math.floor(canvas.clientWidth / CELL_PIXELS));
  const height = Math.ceil(cells.length / columns) * CELL_PIXELS;
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  context.scale(devicePixelRatio, devicePixelRatio);
  const side = CELL_PIXELS - 1;
  cells.forEach(({shares}, at) => {
    const [x, y] = [at % columns * CELL_PIXELS, Math.floor(at / columns) * CELL_PIXELS];
    let left = side;
    // Each part covers all that is left, so that no seam shows between two.
    shares.forEach((share, part) => {
      if (share === 0) return;
      context.fillStyle = parts[part].colour;
      context.fillRect(x, y, side, left);
      left -= side * share / 255;
    });
  });

  const hint = `Each square has ${binarySize(bytesInCell)}. Pages that are not resident are left out. Point at a square for its owner.`;
  caption.textContent = hint;
  canvas.onpointerleave = () => caption.replaceChildren(hint);
  canvas.onpointermove = ({offsetX, offsetY}) => {
    const column = Math.floor(offsetX / CELL_PIXELS);
    const cell = column < columns ? cells[Math.floor(offsetY / CELL_PIXELS) * columns + column] : undefined;
    if (!cell) return caption.replaceChildren(hint);
    const shares = cell.shares.flatMap((share, part) => share > 0 ? [`${Math.round(share / 2.55)}% ${parts[part].name}`] : []);
    return caption.replaceChildren(`From 0x${cell.address.toString(16)}: ${shares.join(', ')}. ${cell.owner}`);
  };
}

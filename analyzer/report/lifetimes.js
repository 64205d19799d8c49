/* exported lifetimesTable */
/* global binarySize, element, grouped, tableOf */

/**
 * @param {number[]} counts
 * @param {string[]} names
 */
function histogram(counts, names) {
  const most = Math.max(...counts);
  const bars = element('div', ...counts.map((count, at) => {
    const bar = element('i');
    const height = count > 0 ? Math.max(100 * count / most, 10) : 0;
    bar.style.background = `linear-gradient(0deg, var(--good) ${height}%, var(--panel) ${height}%)`;
    bar.title = `${names[at]}: ${grouped(count)}`;
    return bar;
  }));
  bars.className = 'bars';
  return bars;
}

/**
 * @param {LifetimesData} data
 * @param {(owner: number) => string} nameOf
 */
function lifetimesTable({sites, sizeNames, lifetimeNames}, nameOf) {
  /** @type {(counts: number[], names: string[]) => string} */
  const commonest = (counts, names) => names[counts.indexOf(Math.max(...counts))];
  return tableOf(['allocations', 'short-lived', 'bytes in all', 'sizes', 'mostly', 'lifetimes', 'mostly', 'call site'],
    sites.map(({owner, allocations, bytes, sizes, lifetimes}) => [
      grouped(allocations), `${Math.round(100 * lifetimes[0] / allocations)}%`, binarySize(bytes),
      histogram(sizes, sizeNames), commonest(sizes, sizeNames),
      histogram(lifetimes, lifetimeNames), commonest(lifetimes, lifetimeNames), nameOf(owner),
    ]), 7);
}

// What analyzer/pictures/html.cpp writes into the page. Times count from a pool's `start`.

interface TextTable {
  title: string;
  header: string[];
  rows: string[][];
  textColumn: number;
  // Its two columns as numbers, if they are to be plotted, and the point of this file.
  curve: number[][];
  marked: number[];
}

interface Area {
  left: number;
  right: number;
  bottom: number;
  top: number;
}

// How the page colours buffers.
interface Colours {
  // For each buffer, numbers that may be averaged over a pixel.
  channels: Float32Array[];
  of(index: number): string;
  // The red, green or blue of a pixel with these means.
  mix(means: Float64Array, part: number): number;
}

interface PackedBuffers {
  count: number;
  ids: string;
  lower: string;
  length: string;
  size: string;
  offset: string;
  collides: string;
  site: string;
  // Of a buffer with gaps: lower, upper, low and high of each piece.
  pieces: Record<number, number[][] | undefined>;
  // How a buffer is tied to others, in words.
  links: Record<number, string | undefined>;
  // Where buffers overlap on purpose: left, right, bottom and top.
  shared: number[][];
}

interface PoolData {
  name: string;
  start: string;
  duration: number;
  top: number;
  smallest: number;
  largest: number;
  hasLinks: boolean;
  maxLoad: number;
  peakTime: number;
  makespan: number | null;
  capacity: number | null;
  collisions: Area[];
  loadBins: number;
  load: string;
  // Of a model: what runs at each time.
  steps: string[];
  merged: number;
  gridColumns: number;
  grid: string;
  buffers: PackedBuffers;
  figures: TextTable;
  largestAtPeak: TextTable;
}

interface ReportData {
  file: string;
  valid: boolean;
  verdict: string;
  faults: string[];
  notes: string[];
  inclusiveEnds: boolean;
  colours: string[];
  sites: string;
  tables: TextTable[];
  pools: PoolData[];
}

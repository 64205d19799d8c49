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

// One of the parts of resident memory. The last of six, "untouched", is not resident.
interface PartData {
  name: string;
  meaning: string;
  colour: string;
}

interface MomentData {
  title: string;
  // The stretch of the run that it stands for, in seconds, or without a clock in calls.
  from: number;
  to: number;
  // The part of that in which it is drawn level.
  flat: number[];
  parts: number[];
  answer: string[][];
  mainPart: number;
  // Seven columns: an owner, and its bytes in each part.
  shareCount: number;
  shares: string;
  // Seven columns: the step from the last cell's address, an owner, and five shares out of 255.
  cellCount: number;
  cells: string;
  bytesInCell: number;
}

interface PageCell {
  address: number;
  owner: string;
  shares: number[];
}

interface FlameNode {
  name: string;
  bytes: number;
  children: Map<string, FlameNode>;
}

interface LifetimesData {
  sizeNames: string[];
  lifetimeNames: string[];
  sites: {owner: number, allocations: number, bytes: number, sizes: number[], lifetimes: number[]}[];
}

interface ResidentData {
  hasClock: boolean;
  parts: PartData[];
  peak: number;
  worst: number;
  featured: number;
  moments: MomentData[];
  mean: MomentData;
  lifetimes: LifetimesData;
  stacks: string;
  frames: string;
}

interface ReportData {
  resident: ResidentData | null;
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

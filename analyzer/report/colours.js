/* exported SiteColours, SizeColours, inkOn */

// Okabe and Ito's colours, which stay apart for the colour-blind, without the one that is near red.
const SITE_COLOURS = ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#56b4e9', '#f0e442'];
const OTHER_SITES_COLOUR = '#9aa3ad';

/** @param {string} colour */
function partsOf(colour) {
  return [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
}

/** @implements {Colours} */
class SizeColours {
  /**
   * @param {Pool} pool
   * @param {string[]} ramp
   */
  constructor(pool, ramp) {
    this.ramp = ramp;
    this.parts = ramp.map(partsOf);
    this.channels = [pool.shade];
  }

  /** @param {number} index */
  of(index) {
    return this.ramp[Math.round(this.channels[0][index] * (this.ramp.length - 1))];
  }

  /**
   * @param {Float64Array} means
   * @param {number} part
   */
  mix(means, part) {
    const position = Math.max(0, Math.min(means[0], 0.9999)) * (this.ramp.length - 1);
    const from = this.parts[position | 0][part];
    return from + (this.parts[(position | 0) + 1][part] - from) * (position % 1);
  }
}

/**
 * The sites that cover most of the picture have a colour each.
 * @implements {Colours}
 */
class SiteColours {
  /**
   * @param {Pool} pool
   * @param {string[]} sites
   */
  constructor(pool, sites) {
    const areas = new Float64Array(sites.length);
    pool.site.forEach((site, index) => {
      areas[site] += pool.size.values[index] * pool.length.values[index];
    });
    const ranked = [...areas.keys()].filter((site) => areas[site] > 0).sort((one, other) => areas[other] - areas[one]);
    this.site = pool.site;
    this.bySite = sites.map(() => OTHER_SITES_COLOUR);
    this.legend = ranked.slice(0, SITE_COLOURS.length).map((site, rank) => {
      this.bySite[site] = SITE_COLOURS[rank];
      return {name: sites[site], colour: SITE_COLOURS[rank]};
    });
    if (ranked.length > SITE_COLOURS.length) this.legend.push({name: 'other sites', colour: OTHER_SITES_COLOUR});
    const parts = this.bySite.map(partsOf);
    this.channels = [0, 1, 2].map((part) => new Float32Array(pool.site.map((site) => parts[site][part])));
  }

  /** @param {number} index */
  of(index) {
    return this.bySite[this.site[index]];
  }

  /**
   * @param {Float64Array} means
   * @param {number} part
   */
  mix(means, part) {
    return means[part];
  }
}

/**
 * For text on a colour.
 * @param {string} colour
 */
function inkOn(colour) {
  const [red, green, blue] = partsOf(colour);
  return 0.3 * red + 0.6 * green + 0.1 * blue < 128 ? '#fff' : '#111';
}

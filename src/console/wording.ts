/** Formats figures as text, for both the server and the page. */

/** Stands for a percentile above the last bucket, which ends at 30 s. */
export const BEYOND_BOUNDS = 30_001;

export function count(value: number, noun: string): string {
  return `${value.toLocaleString('en')} ${noun}${value === 1 ? '' : 's'}`;
}

/** Formats a duration with three significant digits, in a unit that suits its size. */
export function duration(ms: number): string {
  if (ms === 0) return '0';
  const [size, unit] =
    ms >= 120_000 ? [60_000, 'min'] : ms >= 999.5 ? [1000, 's'] : ms >= 0.9995 ? [1, 'ms'] : [0.001, 'µs'];
  return `${Number((ms / size).toPrecision(3))} ${unit}`;
}

/** To the whole second, and at least one. */
export function seconds(ms: number): string {
  return duration(Math.max(1, Math.round(ms / 1000)) * 1000);
}

/** How many findings of one kind are listed. */
export const MOST_OF_A_KIND = 5;

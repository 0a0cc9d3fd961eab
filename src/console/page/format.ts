import type { Figure } from '../api.js';
import { BEYOND_BOUNDS, duration } from '../wording.js';

const NONE = '–';

export function time(ms: Figure): string {
  return ms === null ? NONE : duration(ms);
}

export function percentile(ms: Figure): string {
  return ms === null ? NONE : `${ms === BEYOND_BOUNDS ? '>' : '≤'} ${duration(ms)}`;
}

export function whole(value: Figure): string {
  return value === null ? NONE : value.toLocaleString('en');
}

export function rate(value: Figure): string {
  if (value === null) return NONE;
  return value.toLocaleString('en', { maximumSignificantDigits: 3, notation: value < 10_000 ? 'standard' : 'compact' });
}

export function clockTime(moment: number): string {
  return new Date(moment).toLocaleTimeString('en-GB');
}

export function percent(share: Figure): string {
  return share === null ? NONE : `${Math.round(share * 100)}%`;
}

export function megabytes(bytes: Figure): string {
  return bytes === null ? NONE : `${whole(Math.round(bytes / 1e6))} MB`;
}

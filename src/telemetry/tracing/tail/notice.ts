/** A cause as numbers, which is how the budget tells causes apart, and how other nodes are told of a kept trace. */
import { fieldOf } from '../../../diagnostics/outcome.js';
import { KEEP_REASONS, type KeepCause, type KeepReason } from '../../context/keep-cause.js';

const MAX_HASHED = 200;
const NOTICE = /^([0-9a-f]{32}) ([a-z0-9-]{1,32}) (\d{1,10}) (\d{1,10})(?: |$)/;

/** The groups that share the budget: the reason, the source within it, and the detail within that. */
export type CauseGroups = readonly [reason: KeepReason, source: number, detail: number];

/** FNV-1a. Words with a digit are left out, as they are mostly ids and amounts, which would make each cause seem new. */
function hashOf(text: unknown, seed: number): number {
  const words = typeof text === 'string' ? text.slice(0, MAX_HASHED) : '';
  let hash = seed;
  let beforeWord = seed;
  let skipping = false;
  for (let index = 0; index < words.length; index++) {
    const code = words.charCodeAt(index);
    const isLetter = (code | 32) >= 97 && (code | 32) <= 122;
    const isDigit = code >= 48 && code <= 57;
    skipping = isDigit || (skipping && isLetter);
    hash = skipping ? beforeWord : Math.imul(hash ^ code, 0x01000193);
    if (!isLetter) beforeWord = hash;
  }
  return Math.imul(hash ^ 255, 0x01000193) >>> 2;
}

/** The line and column of the top of an error's stack trace, as one number. */
function placeOf(error: unknown): number {
  const stack = fieldOf(error, 'stack');
  const top = typeof stack === 'string' ? stack.indexOf('\n    at ') : -1;
  const [, line, column] = (top >= 0 && /:(\d+):(\d+)\)?$/m.exec((stack as string).slice(top, top + 1000))) || [];
  return Number(line) * 1000 + Number(column) || 0;
}

export function groupsOf(
  { reason, source, error, detail = fieldOf(error, 'message') }: KeepCause,
  byPlace = false,
): CauseGroups {
  const ofSource = hashOf(
    source,
    KEEP_REASONS.indexOf(reason) + 1 + Math.imul(byPlace ? placeOf(error) : 0, 0x9e3779b1),
  );
  return [reason, ofSource, hashOf(detail, ofSource)];
}

export function noticeOf(traceId: string, groups: CauseGroups): string {
  return `${traceId} ${groups.join(' ')}`;
}

/** Undefined for anything but a notice. A reason that a later release has added counts as `manual`. */
export function readNotice(notice: unknown): [traceId: string, groups: CauseGroups] | undefined {
  const [, traceId, word, source, detail] = (typeof notice === 'string' && NOTICE.exec(notice)) || [];
  const reason = KEEP_REASONS.find((known) => known === word) ?? 'manual';
  return traceId === undefined ? undefined : [traceId, [reason, Number(source), Number(detail)]];
}

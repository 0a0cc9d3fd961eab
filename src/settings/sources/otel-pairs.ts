/** OpenTelemetry's lists of `key=value`. Its own readers drop a whole list, or an item, in silence. */
import { variableText } from './text.js';

function decoded(text: string): string {
  try {
    return decodeURIComponent(text.trim());
  } catch {
    // A percent sign that begins no escape, as in `50%`, stands for itself.
    return text.trim();
  }
}

/** `badItem` gets the number of an item that is no pair, counted from 1. The item itself may be a secret. */
export function pairsIn(text: string, badItem: (number: number) => void): [key: string, value: string][] {
  return text.split(',').flatMap((item, index): [string, string][] => {
    const [, key = '', value = ''] = /^([^=]*)=([^]*)$/.exec(item) ?? [];
    if (key.trim() !== '') return [[decoded(key), decoded(variableText(value) ?? '')]];
    if (item.trim() !== '') badItem(index + 1);
    return [];
  });
}

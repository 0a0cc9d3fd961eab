/** Hot path. On random ids, a table is faster than a regular expression. */
const NOT_ZERO = 1;
const NOT_HEX = 2;
const KINDS = Uint8Array.from({ length: 128 }, (_, code) => {
  const value = '0123456789abcdef'.indexOf(String.fromCharCode(code));
  return value === -1 ? NOT_HEX : value === 0 ? 0 : NOT_ZERO;
});

function kindsIn(text: string, start: number, end: number): number {
  let kinds = 0;
  for (let index = start; index < end; index++) kinds |= KINDS[text.charCodeAt(index)] ?? NOT_HEX;
  return kinds;
}

/** Whether it is `00-<trace id>-<span id>-<flags>`, with 32, 16 and 2 digits, and neither id is zero. */
export function isTraceparent(text: unknown): text is string {
  return (
    typeof text === 'string' &&
    text.length === 55 &&
    text.startsWith('00-') &&
    text[35] === '-' &&
    text[52] === '-' &&
    kindsIn(text, 3, 35) === NOT_ZERO &&
    kindsIn(text, 36, 52) === NOT_ZERO &&
    kindsIn(text, 53, 55) < NOT_HEX
  );
}

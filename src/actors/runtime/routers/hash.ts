/**
 * FNV-1a, with the high bits folded into the low ones, which FNV mixes poorly. The nodes of a cluster find an entity's
 * shard by this hash, so it must not change between releases.
 */
export function hash(key: unknown): number {
  if (typeof key !== 'string' && typeof key !== 'number') {
    throw new TypeError(`hashKey must return a string or a number, not ${typeof key}.`);
  }
  const text = String(key);
  let value = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) value = Math.imul(value ^ text.charCodeAt(index), 0x01000193);
  return (value ^ (value >>> 16)) >>> 0;
}

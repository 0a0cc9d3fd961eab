/** An actor's place in a path is its type, and then its id if it has one: `/user/Room/7/Player/3`. */
import { fault } from '../../diagnostics/faults.js';
import { lineageOf } from '../../settings/selection/explanation.js';
import { labelValue } from '../../telemetry/metrics/label.js';

function segment(text: string): string {
  return labelValue(/[%/]/.test(text) ? text.replaceAll('%', '%25').replaceAll('/', '%2F') : text);
}

/** An id often comes from a request, so any value is taken. */
function textOf(id: unknown): string {
  try {
    // eslint-disable-next-line @typescript-eslint/no-base-to-string -- an ObjectId, say, has a toString of its own
    return String(id ?? '');
  } catch {
    return typeof id;
  }
}

/** The actor's part of its path, which is unique among its parent's children. */
export function nameOf(type: string, id: unknown): string {
  const text = textOf(id);
  if (typeof id === 'object' && (text === '[object Object]' || text === 'object'))
    fault(
      'metrics',
      "an actor's id is an object with no text of its own, so all such actors count as one. Pass a string",
    );
  return text === '' ? segment(type) : `${segment(type)}/${segment(text)}`;
}

/**
 * The paths from a top-level actor down to `path`. `runningLineage` gives them for an actor that runs. Below the last
 * such actor, segments are taken in pairs of a type and an id.
 */
export function pathsDownTo(path: string, runningLineage: (path: string) => string[] | undefined): string[] {
  const prefixes = lineageOf(path);
  let known: string[] | undefined;
  let end = prefixes.length;
  while (end > 0 && (known = runningLineage(prefixes[end - 1]!)) === undefined) end -= 2;
  const rest = prefixes.slice(Math.max(0, end));
  return [...(known ?? []), ...rest.filter((_, index) => index % 2 === 1 || index === rest.length - 1)];
}

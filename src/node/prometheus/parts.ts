/**
 * A scrape in parts. Prometheus wants all series of a metric together, under one head. So each source gives its parts in
 * the order of their names, and several sources are merged as they are read, without holding a whole scrape in memory.
 */
import { fault } from '../../diagnostics/faults.js';

/** Some of one metric's series, each of them whole. */
export interface Part {
  readonly name: string;
  /** The metric's HELP and TYPE lines. */
  readonly head: string;
  readonly type: string;
  readonly series: string;
}

export function byName(a: { readonly name: string }, b: { readonly name: string }): number {
  return a.name < b.name ? -1 : Number(a.name > b.name);
}

async function nextOf(source: AsyncIterator<Part>): Promise<Part | undefined> {
  const step = await source.next();
  return step.done === true ? undefined : step.value;
}

/** The text of a scrape. Where sources describe a metric differently, the first one's head is used. */
export async function* mergedText(
  sources: AsyncGenerator<Part>[],
  headOf = (part: Part): string => part.head,
): AsyncGenerator<string> {
  try {
    const waiting = await Promise.all(sources.map(nextOf));
    let open: Part | undefined;
    for (;;) {
      const [part] = waiting.filter((candidate) => candidate !== undefined).sort(byName);
      if (part === undefined) return;
      if (part.name !== open?.name) yield headOf((open = part)) + part.series;
      else if (part.type === open.type) yield part.series;
      else fault('export', `a ${part.type} named ${part.name} is left out of scrapes, as a ${open.type} has its name`);
      const index = waiting.indexOf(part);
      waiting[index] = await nextOf(sources[index]!);
    }
  } finally {
    await Promise.all(sources.map((source) => source.return(undefined)));
  }
}

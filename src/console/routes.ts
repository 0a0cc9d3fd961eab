/** The read-only JSON. */
import type { Loaded } from '../settings/load.js';
import { listenToReports } from '../telemetry/instrument/events/reports.js';
import { runningObservers } from '../telemetry/instrument/observer.js';
import type { Routes, Selection } from './api.js';
import { Chronicle } from './chronicle.js';
import { History } from './history.js';
import { IncidentLog } from './incidents.js';
import type { BufferedTrace, TraceBuffer } from './trace-buffer.js';
import { actorDetail, search, tree } from './views/actors.js';
import { findings } from './views/findings.js';
import { flowOf } from './views/flow.js';
import { jaegerTrace } from './views/jaeger.js';
import { machines } from './views/machines.js';
import { joinedRanking, ranking } from './views/ranking.js';
import { remindersRows } from './views/reminders.js';
import { settingsTables } from './views/settings.js';
import { streamRows } from './views/streams.js';
import { actorsOnThreads, rankedOnThreads, systemsOnThreads } from './views/threads.js';
import { traceDetail, traceList } from './views/traces.js';

const MAX_OPEN_BRANCHES = 100;
const MAX_ROWS = 5000;
const MAX_SEARCH_LENGTH = 1000;

/** Its message is for the person at the page. */
export class RequestError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The workers that share the console's port. */
export interface Workers {
  readonly ownId: number;
  living(): Promise<number[]>;
}

type Handlers = {
  [Name in keyof Routes]: (
    query: URLSearchParams,
    workers: Workers | undefined,
  ) => Routes[Name] | Promise<Routes[Name]>;
};

function refuse(status: number, message: string): never {
  throw new RequestError(status, message);
}

function oneOf<const Word extends string>(query: URLSearchParams, name: string, ...words: Word[]): Word {
  const word = (query.get(name) ?? words[0]) as Word;
  return words.includes(word) ? word : refuse(400, `${name} is one of ${words.join(', ')}.`);
}

function searchText(query: URLSearchParams): string {
  const text = query.get('q')?.trim() ?? '';
  return text.length <= MAX_SEARCH_LENGTH ? text : refuse(400, `A search has at most ${MAX_SEARCH_LENGTH} characters.`);
}

/** Each `open` is an actor's id and a number of rows, as in `12x50`. */
function openBranches(query: URLSearchParams): Map<number, number> {
  const open = query.getAll('open').map((text): [number, number] => {
    const [, id, rows] = /^(\d+)x(\d+)$/.exec(text) ?? refuse(400, 'open is an id and a number of rows, as in 12x50.');
    return [Number(id), Number(rows)];
  });
  if (open.length <= MAX_OPEN_BRANCHES && open.every(([, rows]) => rows <= MAX_ROWS)) return new Map(open);
  return refuse(400, `At most ${MAX_OPEN_BRANCHES} actors can be open, with ${MAX_ROWS} rows each. Use the search.`);
}

/** `close` stops it from listening, and lets go of what it holds. */
export function routes(loaded: Loaded, service: string, buffer: TraceBuffer): { handlers: Handlers; close(): void } {
  const history = new History();
  const chronicle = new Chronicle(buffer);
  const incidents = new IncidentLog();
  const unlisten = listenToReports((system, report) => incidents.note(system, report));
  const systemIn = (query: URLSearchParams): string => query.get('system') ?? '';
  const traceIn = (query: URLSearchParams): BufferedTrace =>
    buffer.get(query.get('id')?.toLowerCase() ?? '') ??
    refuse(404, 'This trace was not sampled, or is no longer in the buffer.');

  const handlers: Handlers = {
    about: async (_, workers) => ({
      service,
      pid: process.pid,
      workers: workers === undefined ? null : { shown: workers.ownId, all: await workers.living() },
      systems: [...new Set([...[...runningObservers].map(({ system }) => system.name), ...systemsOnThreads()])],
      jaegerUrl: loaded.settings.console.jaegerUrl,
      tracing: loaded.settings.tracing.enabled,
    }),
    async overview(query) {
      const period = oneOf(query, 'period', 'minute', 'all');
      const collection = await history.latest();
      const overview = {
        ...history.overview(period),
        ...findings(collection, history, incidents.recent(), chronicle.notes()),
      };
      for (const finding of [...overview.findings, ...overview.earlier])
        finding.traceId &&= buffer.get(finding.traceId)?.id;
      return oneOf(query, 'chart', 'live', 'hour') === 'live' ? overview : { ...overview, chart: chronicle.chart };
    },
    tree: (query) => tree(systemIn(query), openBranches(query), query.get('path') ?? ''),
    search: (query) => search(systemIn(query), searchText(query)),
    async ranking(query) {
      const [system, by] = [systemIn(query), oneOf(query, 'by', 'messages', 'time', 'mailbox')];
      const others = await rankedOnThreads(system, by);
      return others.length === 0 ? ranking(system, by) : joinedRanking([...ranking(system, by), ...others], by);
    },
    actor: async (query) =>
      (await actorDetail(systemIn(query), query.get('path') ?? '', Number(query.get('id')))) ??
      refuse(404, 'No actor runs at this path.'),
    flow: () => flowOf(buffer.all()),
    traces: (query) =>
      traceList(
        buffer,
        oneOf<Selection>(query, 'show', 'recent', 'slow', 'failed', 'kept'),
        searchText(query),
        query.get('actor'),
      ),
    trace: (query) => traceDetail(traceIn(query)),
    'jaeger-trace': (query) => jaegerTrace(traceIn(query)),
    streams: async () => streamRows(await history.latest()),
    cluster: () =>
      Promise.all(
        [...runningObservers].flatMap(
          ({ system: { name, cluster } }) =>
            cluster?.membershipViews().then((views) => ({ system: name, pictures: views })) ?? [],
        ),
      ),
    reminders: async () => remindersRows(await history.latest()),
    machines: (query) => machines(query.get('id')),
    async settings() {
      await Promise.all([...new Set(systemsOnThreads())].map(actorsOnThreads));
      return settingsTables(loaded);
    },
  };
  return {
    handlers,
    close() {
      unlisten();
      history.forget();
      chronicle.close();
    },
  };
}

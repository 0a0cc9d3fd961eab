import { wallTime } from '../probe/real-time.js';
import type { Report } from '../telemetry/instrument/events/reports.js';
import { errorText } from '../telemetry/tracing/error-text.js';
import { shortened } from '../telemetry/tracing/message-text.js';

const MAX_EPISODES = 1000;
/** A report begins a new episode if it comes this long after the previous report of its kind. */
const MAX_GAP = 60_000;
const KEPT_FOR = 3_600_000;
const RESTART_LOOP = { restarts: 5, within: 60_000 };

/** Successive reports of one kind about one class of actor, and for failures with one type of error. The path and text come from the latest report, and the trace from the latest that had one. */
export interface Episode {
  readonly event: Report['event'] | 'restart-loop' | 'given-up';
  readonly system: string;
  readonly since: number;
  count: number;
  at: number;
  path: string;
  /** Whether the episode has reports about other actors than the one at `path`. */
  others: boolean;
  text: string;
  /** Of the latest failure. A trace of another type's failure would not show it. */
  messageType: string | undefined;
  traceId: string | undefined;
}

const MAX_QUOTE_LENGTH = 300;

function quoted(text: string): string {
  return `“${shortened(text, MAX_QUOTE_LENGTH)}”`;
}

function describe(report: Report): { text: string; errorName?: string; messageType?: string | undefined } {
  const [fields, line] = report.line();
  if (!('err' in fields)) return { text: line };
  const { actor_message_type: type, actor_sender_path: sender } = fields as Record<string, string | undefined>;
  const { name, message, rootCause } = errorText(fields.err);
  const token = report.within.flow?.token;
  const text = [
    `${report.path} failed with ${name}`,
    message && ` ${quoted(message)}`,
    rootCause && `, caused by ${quoted(rootCause)},`,
    type && ` on ${type}`,
    sender && ` from ${sender}`,
    token && ` in the flow ${token}`,
    report.directive && `, and the supervisor chose to ${report.directive}`,
  ].join('');
  return { text, errorName: name, messageType: type };
}

/** Sets an entry as the newest of the map, and evicts the oldest entry if the map is too large. */
function setNewest<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > MAX_EPISODES) map.delete(map.keys().next().value!);
}

/** What has gone wrong lately, so that a page which is opened afterwards still shows it. */
export class IncidentLog {
  readonly #episodes = new Map<string, Episode>();
  /** The times of each actor's latest restarts. */
  readonly #restarts = new Map<string, number[]>();

  note(system: string, report: Report): void {
    const now = wallTime();
    this.#count(report.directive === 'stop' ? 'given-up' : report.event, system, report, now);
    if (report.directive !== 'restart') return;
    const actor = system + report.path;
    const times = [...(this.#restarts.get(actor) ?? []), now].slice(-RESTART_LOOP.restarts);
    setNewest(this.#restarts, actor, times);
    if (times.length === RESTART_LOOP.restarts && now - times[0]! <= RESTART_LOOP.within)
      this.#count('restart-loop', system, report, now);
  }

  recent(): Episode[] {
    const now = wallTime();
    return [...this.#episodes.values()].filter(({ at }) => now - at < KEPT_FOR).reverse();
  }

  #count(event: Episode['event'], system: string, report: Report, at: number): void {
    const { text, errorName, messageType } = describe(report);
    const key = `${event} ${system}/${report.key} ${event === 'restart-loop' ? '' : errorName}`;
    const last = this.#episodes.get(key);
    const ongoing = last !== undefined && at - last.at < MAX_GAP ? last : undefined;
    const { since = at, count = 0 } = ongoing ?? {};
    const { path, within } = report;
    const earlierTraceId = ongoing?.messageType === messageType ? ongoing?.traceId : undefined;
    const traceId = within.sampled ? within.trace!.id : earlierTraceId;
    const others = ongoing !== undefined && (ongoing.others || ongoing.path !== path);
    setNewest(this.#episodes, key, {
      event,
      others,
      system,
      since,
      count: count + 1,
      at,
      path,
      text,
      messageType,
      traceId,
    });
  }
}

/** What one thread knows of an actor on another, so that an ask to it is measured as if it were here. */
import type { ObservedActor } from '../../../probe/observed.js';
import type { ActorProbe } from '../../../probe/probe.js';
import type { Cell, Kernel } from '../../runtime/extension.js';

export interface Description extends Pick<ObservedActor, 'kind' | 'path' | 'className' | 'dispatcherName'> {
  readonly generatedPath: boolean;
  readonly capacity: number | undefined;
  readonly telemetry: unknown;
  readonly parent: Description | undefined;
}

function asJson(value: unknown): unknown {
  try {
    const withoutFunctions = (_: string, part: unknown): unknown =>
      Array.isArray(part) ? part.filter((item) => typeof item !== 'function') : part;
    return value === undefined ? value : JSON.parse(JSON.stringify(value, withoutFunctions));
  } catch {
    // The actor's own thread reports a `telemetry` option that makes no sense.
    return undefined;
  }
}

export function describe(cell: Cell): Description {
  const { kind, path, className, dispatcherName, generatedPath, capacity, parent } = cell;
  const telemetry = asJson(cell.telemetry);
  return {
    kind,
    path,
    className,
    dispatcherName,
    generatedPath,
    capacity,
    telemetry,
    parent: parent && describe(parent),
  };
}

/**
 * The result is marked as stopped, so that it holds no series set. The other thread does not report the actor's stop, so
 * a set would never be released.
 */
export function describedActor(system: Kernel, description: Description): ObservedActor & { probe?: ActorProbe } {
  return {
    ...description,
    system,
    parent: description.parent && describedActor(system, description.parent),
    asynchronous: false,
    mailboxSize: 0,
    stashSize: 0,
    incarnation: 0,
    gaugedElsewhere: true,
    stopped: true,
    probe: undefined,
  };
}

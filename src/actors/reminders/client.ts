import { randomUUID } from 'node:crypto';
import { types } from 'node:util';
import { show } from '../../diagnostics/show.js';
import {
  checkKeys,
  checkNumber,
  decodeMessage,
  encodeMessage,
  isEntityId,
  MAX_ID_LENGTH,
  type Kernel,
} from '../runtime/extension.js';
import { unlessAborted } from '../sql/store-access.js';
import type { ReminderAccess } from './store-access.js';
import type { ReminderState } from './stores/store.js';

const MAX_MESSAGE_BYTES = 256 * 1024;
/** A longer delay is refused, because it is most likely a timestamp that was meant as a `Date`. */
const LONGEST_DELAY = 10 * 366 * 24 * 3_600_000;

/** A reminder, as a client lists it. */
export interface Reminder<Message = unknown> {
  readonly key: string;
  readonly message: Message;
  readonly state: ReminderState;
  /** For a recurring reminder, the time of its next occurrence. */
  readonly dueAt: Date;
  readonly interval: number | undefined;
  /** How many attempts have failed. `reason` says why the last one did. */
  readonly failures: number;
  readonly reason: string | undefined;
}

interface CallOptions {
  /** Makes the call reject with its reason. A change that has reached the store by then may still be made. */
  signal?: AbortSignal | undefined;
}

/**
 * One entity's reminders. Each call resolves when the store has made the change. If the store fails, the call rejects,
 * and the change may or may not have been made. `when` is a `Date`, or milliseconds from now.
 */
export interface ReminderClient<Message = unknown> {
  /** Replaces any reminder with this key. */
  scheduleOnce(
    key: string,
    when: Date | number,
    message: Message,
    options?: CallOptions,
  ): Promise<'success' | 'unknown-region'>;
  /** Like `scheduleOnce`, but delivers at `first` and then every `interval` milliseconds. */
  scheduleRepeatedly(
    key: string,
    first: Date | number,
    interval: number,
    message: Message,
    options?: CallOptions,
  ): Promise<'success' | 'unknown-region'>;
  // Overloads, because an optional parameter would not fit a callback that gets other arguments, as in `keys.map(cancel)`.
  cancel(key: string, options: CallOptions | undefined): Promise<'success' | 'not-found'>;
  cancel(key: string): Promise<'success' | 'not-found'>;
  cancelAll(options: CallOptions | undefined): Promise<'success' | 'not-found'>;
  cancelAll(): Promise<'success' | 'not-found'>;
  /** The pending reminders, earliest first. With `ended`, also those that have ended and are not pruned yet. */
  list(options?: CallOptions & { ended?: boolean | undefined }): Promise<Reminder<Message>[]>;
}

/** What a client needs of the system's `ReminderService`. */
export interface ClientServices {
  readonly system: Kernel;
  readonly storeAccess: ReminderAccess;
  hasRegion(region: string): boolean;
  scheduled(dueAt: number): void;
}

export function checkName(what: string, name: unknown): void {
  if (isEntityId(name) && !name.includes('\0')) return;
  throw new TypeError(
    `${what} must be a string of length 1 to ${MAX_ID_LENGTH} with no lone surrogate or NUL, not ${show(name)}.`,
  );
}

function timeOf(when: Date | number, now: number): number {
  if (types.isDate(when) && !Number.isNaN(when.getTime())) return when.getTime();
  if (typeof when === 'number' && when >= 0 && when <= LONGEST_DELAY) return now + Math.ceil(when);
  throw new RangeError(`A reminder is due at a Date, or after 0 milliseconds to ten years, not ${show(when)}.`);
}

/** Throws if the signal has aborted already. */
function signalIn(options: CallOptions | undefined, ...otherKeys: string[]): AbortSignal | undefined {
  // `keys.map(client.cancel)` passes an index here.
  if (typeof options !== 'object') return undefined;
  checkKeys('A call of a reminder client', options, ['signal', ...otherKeys]);
  const { signal } = options;
  if (signal !== undefined && typeof signal?.throwIfAborted !== 'function')
    throw new TypeError(`signal must be an AbortSignal, not ${show(signal)}.`);
  signal?.throwIfAborted();
  return signal;
}

export function clientFor<Message>(services: ClientServices, region: string, entity: string): ReminderClient<Message> {
  const { system, storeAccess } = services;

  async function schedule(
    key: string,
    when: Date | number,
    interval: number | null,
    body: Message,
    options: CallOptions | undefined,
  ): Promise<'success' | 'unknown-region'> {
    checkName("A reminder's key", key);
    const signal = signalIn(options);
    const dueAt = timeOf(when, storeAccess.now());
    const message = encodeMessage(body);
    const size = Buffer.byteLength(message);
    if (size > MAX_MESSAGE_BYTES)
      throw new RangeError(`A reminder's message has at most ${MAX_MESSAGE_BYTES} bytes, and this one ${size}.`);
    if (!services.hasRegion(region)) return 'unknown-region';
    const headers = system.probe?.propagation?.inject(system.probe.capture());
    const context = headers === undefined ? null : JSON.stringify(headers);
    const reminder = { region, entity, key, id: randomUUID(), message, context, dueAt, nextAt: dueAt, interval };
    await storeAccess.write(
      { type: 'put', reminder: { ...reminder, state: 'pending', failures: 0, reason: null } },
      signal,
    );
    services.scheduled(dueAt);
    return 'success';
  }

  async function cancel(key: string | undefined, options: CallOptions | undefined): Promise<'success' | 'not-found'> {
    const signal = signalIn(options);
    return (await storeAccess.write({ type: 'cancel', region, entity, key, at: storeAccess.now() }, signal)) > 0
      ? 'success'
      : 'not-found';
  }

  return {
    scheduleOnce: (key, when, message, options) => schedule(key, when, null, message, options),
    async scheduleRepeatedly(key, first, interval, message, options) {
      checkNumber("A reminder's interval", interval ?? null, { least: 1, most: LONGEST_DELAY, whole: true });
      return schedule(key, first, interval, message, options);
    },
    async cancel(key: string, options?: CallOptions) {
      checkName("A reminder's key", key);
      return cancel(key, options);
    },
    cancelAll: (options?: CallOptions) => cancel(undefined, options),
    async list(options) {
      checkKeys('list()', options, ['ended', 'signal']);
      const signal = signalIn(options, 'ended');
      return (
        await unlessAborted(
          storeAccess.readAfterWrites((store) => store.list(region, entity)),
          signal,
        )
      )
        .filter(({ state }) => state === 'pending' || options?.ended === true)
        .sort((a, b) => a.dueAt - b.dueAt || (a.key < b.key ? -1 : 1))
        .map(({ key, message, state, dueAt, interval, failures, reason }) => ({
          key,
          message: decodeMessage(message) as Message,
          state,
          dueAt: new Date(dueAt),
          interval: interval ?? undefined,
          failures,
          reason: reason ?? undefined,
        }));
    },
  };
}

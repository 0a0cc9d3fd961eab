export interface Message {
  readonly type: string;
}

/** `reply` is there for a message that was asked. */
export type Handler = (message: Message, replyTo: unknown) => void | Promise<void>;

/** An actor library, with or without telemetry, as the workloads use it. */
export interface Contender<Ref = unknown> {
  spawn(handler: Handler): Ref;
  tell(ref: Ref, message: Message): void;
  ask(ref: Ref, message: Message): Promise<unknown>;
  reply(replyTo: unknown, message: Message): void;
  stop(ref: Ref): void | Promise<void>;
  /** Throws unless its telemetry has seen exactly this many messages. */
  verify(messages: number): void | Promise<void>;
}

export function expectCount(what: string, actual: number, expected: number): void {
  if (actual !== expected) throw new Error(`${what}: ${actual}, where ${expected} were expected.`);
}

/** The sum of a metric's series in a scrape. */
export function totalIn(scrape: string, name: string): number {
  const samples = scrape.matchAll(new RegExp(`^${name}(?:{.*})? (\\S+)$`, 'gm'));
  return [...samples].reduce((sum, [, value]) => sum + Number(value), 0);
}

export async function scrape(url: string | undefined): Promise<string> {
  // Unzipping in the process that is measured would take a turn of its event loop for every 16 KB.
  return (await fetch(url!, { headers: { 'accept-encoding': 'identity' } })).text();
}

export async function expectProcessed(metricsUrl: string | undefined, messages: number): Promise<void> {
  expectCount('Processed', totalIn(await scrape(metricsUrl), 'actor_messages_processed_total'), messages);
}

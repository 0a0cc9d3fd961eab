/** What spans, the failure's line and the console say about an error. */
import { span } from 'actorscope';
import { neverSampler } from 'actorscope/node';
import pino from 'pino';
import { describe, expect, it } from 'vitest';
import { actor, fail, obey, observedSystem } from '../../support/actors.js';
import { started } from '../../support/started.js';

async function failing(error, settings) {
  const made = observedSystem(settings);
  made.system
    .spawn(
      actor('Ledger', () => fail(error)()),
      { supervisor: 'resume' },
    )
    .tell({ type: 'Refund' });
  await made.clock.advance();
  const [recorded] = made.spans();
  return { ...made, recorded, exception: recorded.events[0].attributes, line: made.logs[0] };
}

function chain(length) {
  return Array.from({ length }).reduce((cause, _, n) => new Error(`level ${n}`, { cause }), undefined);
}

describe('a span', () => {
  it("has an error's causes and members, whatever they are", async () => {
    const members = [new RangeError('first', { cause: 'a text' }), { type: 'Refused' }];
    const { exception } = await failing(new TypeError('outer', { cause: new AggregateError(members, 'both') }));
    expect(exception['exception.stacktrace'].split('\n').filter((line) => !line.startsWith(' '))).toEqual([
      'TypeError: outer',
      'Caused by: AggregateError: both',
      'Error 1 of 2: RangeError: first',
      'Caused by: string: a text',
      'Error 2 of 2: Refused',
    ]);
  });

  const circle = new Error('round');
  circle.cause = new Error('and round', { cause: circle });
  it.each([
    ['a circle', circle, 1],
    ['a long chain', chain(20_000), 10],
    ['many members', new AggregateError(Array.from({ length: 1000 }, () => new Error('one'))), 10],
  ])('has a bounded part of %s, and the failure has its line', async (_, error, count) => {
    const { exception, line } = await failing(error);
    expect(exception['exception.stacktrace'].match(/^(Caused by|Error \d+ of)/gm)).toHaveLength(count);
    expect([line.event, JSON.stringify(line).length < 40_000]).toEqual(['failure', true]);
  });

  it('cuts all text of an error, keeps its frames, and so does the line', async () => {
    const long = 'x'.repeat(1e6);
    const { recorded, exception, line } = await failing(
      Object.assign(new Error(long, { cause: new Error(long) }), { name: 'N'.repeat(1000), code: 7 }),
    );
    expect([JSON.stringify(recorded).length < 20_000, JSON.stringify(line).length < 20_000]).toEqual([true, true]);
    expect([exception['exception.message'].length, line.err.code]).toEqual([1024, 7]);
    expect(exception['exception.stacktrace']).toMatch(/x…\n +at .*Caused by: Error: x+…\n +at /s);
  });

  it('cuts what another library records, under startTelemetry()', async () => {
    const { exported } = await started();
    const error = new Error('x'.repeat(1e6));
    span('own', (own) => (own.recordException(error), own.setStatus({ code: 2, message: error.message })));
    expect(JSON.stringify(await exported()).length).toBeLessThan(40_000);
  });
});

it.each([
  [{ type: 'OutOfStock' }, 'OutOfStock'],
  [{ _tag: 'NotFound', message: 'gone' }, 'NotFound'],
  [Object.assign(Object.create(null), { kind: 'Busy' }), 'Busy'],
  [{ name: 'Named', message: '', type: 'other' }, 'Named'],
  [{ constructor: { name: 'content' } }, 'Object'],
  [Object.assign(new RangeError(), { type: 'system' }), 'RangeError'],
])('names %j as %s', async (error, name) => {
  const { recorded, metric } = await failing(error);
  expect([recorded.attributes['error.type'], metric('actor_errors_total', { error_type: name })]).toEqual([name, 1]);
});

describe("the failure's line", () => {
  const throwing = { get: fail(), enumerable: true };
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();

  it.each(
    [
      ['frozen', Object.freeze(new RangeError('text')), 'RangeError', 'text'],
      ['with a frozen member', new AggregateError([Object.freeze(new Error())], 'text'), 'AggregateError', 'text'],
      [
        'with a getter that throws',
        Object.defineProperty(new RangeError('text'), 'detail', throwing),
        'RangeError',
        'text',
      ],
      ['with a message that throws', Object.defineProperty(new RangeError(), 'message', throwing), 'RangeError', ''],
      ['a frozen DOMException', Object.freeze(new DOMException('text', 'AbortError')), 'AbortError', 'text'],
      ['a revoked proxy', revoked.proxy, 'Error', ''],
    ].map(([title, error, ...rest]) => [title, () => error, ...rest]),
  )('is written for an error that is %s', async (_, error, type, message) => {
    const { logs, recorded } = await failing(error());
    expect(logs).toMatchObject([{ event: 'failure', trace_token: recorded.traceId, err: { type, message } }]);
  });

  it("lets the application's logger scrub a frozen error too", async () => {
    const lines = [];
    const logger = pino({ redact: ['err.message', 'err.stack'] }, { write: (line) => lines.push(line) });
    await failing(Object.freeze(new Error('private')), { logger });
    expect(lines).toEqual([expect.stringMatching(/^(?!.*private).*"failure"/)]);
  });

  it('keeps the members of a validation error where the logger scrubs them, and off the span', async () => {
    const lines = [];
    const logger = pino({ redact: ['err.errors', 'err.aggregateErrors'] }, { write: (line) => lines.push(line) });
    const error = Object.freeze(Object.assign(new Error('invalid'), { errors: [{ message: 'private' }] }));
    const { recorded } = await failing(error, { logger });
    expect(lines[0] + JSON.stringify(recorded)).toMatch(/^(?!.*private).*"failure"/s);
  });

  it('leaves no mark on an error that pino has failed on', async () => {
    const error = Object.assign(new Error(), {
      inner: Object.assign(new Error(), { last: Object.freeze(new Error()) }),
    });
    const { logs } = await failing(error);
    expect([logs.length, ...[error, error.inner].flatMap(Object.getOwnPropertySymbols)]).toEqual([1]);
  });

  it.each([[undefined], [neverSampler()]])('names the message type and the sender (%s)', async (sampler) => {
    const { system, clock, logs } = observedSystem({}, { sampler });
    const ledger = system.spawn(actor('Ledger', fail()), { supervisor: 'resume' });
    const front = system.spawn(actor('Front', obey), { name: 'front' });
    front.tell(() => ['Refund', 'Charge'].forEach((type) => ledger.tell({ type })));
    await clock.advance();
    ledger.tell({ type: 'Outside' });
    system.spawn(actor('Broken', obey, { preStart: fail() }), { supervisor: 'stop' });
    await clock.advance();
    expect(logs.map((line) => [line.actor_message_type, line.actor_sender_path])).toEqual([
      ['Refund', '/user/front'],
      ['Charge', '/user/front'],
      ['Outside', undefined],
      [undefined, undefined],
    ]);
  });
});

it("gives the console's finding the type, the sender, the text and the token of an unsampled failure", async () => {
  const { system, clock, telemetry, logs } = await started({
    sampler: { type: 'never' },
    console: { enabled: true, port: 0 },
  });
  const error = new TypeError('fetch failed', { cause: new Error('no http://bank/?token=s3cret') });
  const ledger = system.spawn(
    actor('Ledger', () => fail(error)()),
    { name: 'ledger', supervisor: 'resume' },
  );
  system
    .spawn(
      actor('Front', () => ledger.tell({ type: 'Refund' })),
      { name: 'front' },
    )
    .tell('go');
  await clock.advance();
  const { findings } = await (await fetch(`${telemetry.consoleUrl}api/overview`)).json();
  expect(findings[0].detail).toContain(
    '/user/ledger failed with TypeError “fetch failed”, caused by “Error: no http://bank/?token=REDACTED”, on Refund ' +
      `from /user/front in the flow ${logs[0].trace_token}, and the supervisor chose to resume`,
  );
});

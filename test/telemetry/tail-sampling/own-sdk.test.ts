import { trace } from '@opentelemetry/api';
import { AlwaysOffSampler, ParentBasedSampler } from '@opentelemetry/sdk-trace-base';
import { keepTrace, withNewTrace } from 'actorscope';
import { expect, it, vi } from 'vitest';
import { actor, fail, obey, observedSystem } from '../../support/actors.js';
import { forest, keeping, KEPT } from '../../support/kept.js';

const ON = { tailSampling: { enabled: true } };
const sampler = new ParentBasedSampler({ root: new AlwaysOffSampler() });
const RECEIVE = 'actor.receive: Worker.function';

async function failing(settings, options = { sampler }, around = (work) => work()) {
  const made = observedSystem(settings, options);
  const worker = made.system.spawn(actor('Worker', obey), { supervisor: 'resume' });
  around(() => worker.tell(() => worker.tell(fail())), worker);
  await made.clock.advance(100);
  return made;
}

it('is off unless it is asked for', async () => {
  expect((await failing({})).spans()).toEqual([]);
});

it('may be asked for in the environment', async () => {
  vi.stubEnv('ACTORSCOPE_TAIL_SAMPLING__ENABLED', 'on');
  expect((await failing({})).spans()).toHaveLength(2);
});

it('gives our spans through that SDK, under the ids of the log line', async () => {
  const { spans, logs } = await failing(ON, { sampler }, (work) => withNewTrace('request', work));
  expect(forest(spans())).toEqual(['request', `  ${RECEIVE}`, `    ${RECEIVE}`]);
  expect(spans().at(-1)).toMatchObject({
    traceId: logs[0].trace_id,
    spanId: logs[0].span_id,
    attributes: { [KEPT]: 'failure' },
  });
});

it("puts one stand-in for the SDK's unsampled root, and leaves out its spans between ours", async () => {
  const library = (name, work) => trace.getTracer('library').startActiveSpan(name, (span) => (work(), span.end()));
  const { spans } = await failing(ON, { sampler }, (_, worker) =>
    library('GET', () => {
      worker.tell('before');
      worker.tell(() => library('query', () => worker.tell(fail())));
      worker.tell((context) => void context.scheduleOnce(5, 7));
    }),
  );
  expect(forest(spans())).toEqual([
    'actorscope.missing',
    `  ${RECEIVE}`,
    `    ${RECEIVE}`,
    `  ${RECEIVE}`,
    '    actor.receive: Worker.number',
    '  actor.receive: Worker.string',
  ]);
});

it.each([
  [1000, 302, 0],
  [20, 21, 281],
])(
  'pays once for a request with many tells, and builds at most %d spans of it',
  async (maxSpansPerTrace, built, lost) => {
    const { spans, metric } = await failing({ ...ON, tracing: { maxSpansPerTrace } }, { sampler }, (_, worker) =>
      trace.getTracer('library').startActiveSpan('GET', () => {
        for (let n = 0; n < 15; n++) expect(keepTrace()).toBe(true);
        for (let n = 0; n < 301; n++) worker.tell(n);
      }),
    );
    expect([
      forest(spans()).length,
      metric('actorscope_traces_kept_total'),
      metric('actorscope_kept_spans_lost_total'),
    ]).toEqual([built, 1, lost]);
  },
);

it('says so if the sampler does not follow parents', async () => {
  const { spans, messages, metric } = await failing(ON, { sampler: new AlwaysOffSampler() });
  expect([spans(), metric('actorscope_traces_kept_total')]).toEqual([[], 0]);
  expect(messages()).toContainEqual(expect.stringContaining('needs one that follows the parent span'));
});

it('says that the option of instrument() does not apply under startTelemetry()', async () => {
  expect((await keeping({}, ON)).messages()).toEqual([expect.stringContaining('has no effect under startTelemetry()')]);
});

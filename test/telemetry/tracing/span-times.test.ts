import { trace } from '@opentelemetry/api';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { span } from 'actorscope';
import { expect, it, onTestFinished, vi } from 'vitest';
import { started } from '../../support/started.js';

const HOUR = 3_600_000;
const nanoseconds = ([seconds, rest]) => BigInt(seconds) * 1_000_000_000n + BigInt(rest);
const ascending = (times) => times.toSorted((a, b) => Number(a - b));

function ownSdk() {
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
  onTestFinished(() => trace.disable());
  return () => exporter.getFinishedSpans();
}

it("puts our spans and their events in their true order, under the application's own SDK", () => {
  const spans = ownSdk();
  span('request', () => Array.from({ length: 100 }, () => span('step', (own) => own.addEvent('half'))));
  const times = spans().map(({ startTime, events, endTime }) => [
    startTime,
    ...events.map(({ time }) => time),
    endTime,
  ]);
  const [began, ended] = times.pop();
  const inOrder = [began, ...times.flat(), ended].map(nanoseconds);
  expect(inOrder).toEqual(ascending(inOrder));
});

it("does so for every library's spans under startTelemetry(), and keeps a start that was given", async () => {
  const { exported } = await started();
  const library = trace.getTracer('library');
  for (let n = 0; n < 50; n++) span('ours', () => library.startSpan('theirs').end());
  library.startSpan('given', { startTime: [1000, 5] }).end([1001, 0]);
  const spans = await exported();
  const [ours, theirs, [given]] = ['ours', 'theirs', 'given'].map((wanted) =>
    spans.filter(({ name }) => name === wanted),
  );
  const times = ours.flatMap((outer, n) =>
    [outer.startTimeUnixNano, theirs[n].startTimeUnixNano, theirs[n].endTimeUnixNano, outer.endTimeUnixNano].map(
      BigInt,
    ),
  );
  expect([times.length, times, given.startTimeUnixNano]).toEqual([200, ascending(times), '1000000000005']);
});

it.each([[HOUR], [-HOUR]])('follows a step of the wall clock by %d ms, which changes no duration', (step) => {
  const spans = ownSdk();
  const { now } = Date;
  span('across', () => vi.spyOn(Date, 'now').mockImplementation(() => now() + step));
  span('after', () => {});
  const [across, after] = spans();
  const hours = (seconds) => Math.round(seconds / 3600) || 0;
  expect([hours(across.duration[0]), hours(after.startTime[0] - across.startTime[0])]).toEqual([0, step / HOUR]);
});

it('puts an end that is given by performance.now() on the same clock', () => {
  const spans = ownSdk();
  const ends = Array.from({ length: 50 }, () =>
    span('own', (own) => [performance.now()].map((now) => (own.end(now), now))[0]),
  );
  const offsets = spans().map(
    ({ endTime }, n) => Number(nanoseconds(endTime) - nanoseconds(spans()[0].endTime)) / 1e6 - ends[n] + ends[0],
  );
  expect(Math.max(...offsets.map(Math.abs))).toBeLessThan(0.01);
});

it('begins each span at a whole microsecond, which is all that Zipkin takes', () => {
  const spans = ownSdk();
  for (let n = 0; n < 20; n++) span('step', () => {});
  expect(spans().map(({ startTime }) => startTime[1] % 1000)).toEqual(Array(20).fill(0));
});

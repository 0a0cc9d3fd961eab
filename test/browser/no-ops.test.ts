import { expect, it, vi } from 'vitest';
import { observeQueue, observeSystem } from '../../src/browser/adapter.js';
import {
  loadSettings,
  loggerFor,
  mdc,
  metricsFor,
  span,
  stopwatch,
  traced,
  withNewTrace,
} from '../../src/browser/index.js';
import { page } from '../support/docs.js';

const { exports } = JSON.parse(page('package.json'));

it.each(Object.keys(exports).filter((entry) => exports[entry].browser))('has every name of %s', async (entry) => {
  const forPages = exports[entry].browser.import.replace('./dist', '../../src').replace(/js$/, 'ts');
  const names = async (specifier) => Object.keys(await vi.importActual(specifier)).sort();
  expect(await names(forPages)).toEqual(await names(entry.replace('.', 'actorscope')));
});

it('runs the work that it is given, and passes on its result', () => {
  const envelope = observeSystem('jobs').actor({ type: 'Room' }).enqueue('x');
  const ways = [
    (work) => span('a', (own) => (own.setAttribute('a', 1).addEvent('b').end(), work())),
    (work) => withNewTrace('a', work),
    (work) => mdc.run({}, work),
    (work) => stopwatch.start('a', work),
    (work) => metricsFor({}).createTimer('a').withTags({}).time(work),
    (work) => (loggerFor({}).child({}).info('a'), work()),
    (work) => observeSystem('jobs').withHeaders({}, work),
    (work) => envelope.run(work),
    (work) => envelope.start().within(work),
    (work) => observeQueue('jobs').wrap(work)(),
  ];
  expect(ways.map((way) => way(() => 7))).toEqual(ways.map(() => 7));
});

it('leaves a method as it is, under each form of @traced', () => {
  const method = () => {};
  const forms = [traced, traced(), traced('name'), traced({ name: 'name' })];
  const results = forms.flatMap((form) => [form(method, { kind: 'method' }), form({}, 'key', { value: method })]);
  expect(results).toEqual(Array(8).fill(undefined));
});

it('refuses what has no empty result', () => {
  expect(() => loadSettings()).toThrow('cannot run in a browser');
});

/** A pattern matches what its writer meant, or a warning says what to write. */
import { setTimeout as sleep } from 'node:timers/promises';
import { explain, instrument, loadSettings } from 'actorscope';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { doubtAbout } from '../../src/settings/patterns/doubts.js';
import { nearMissOf } from '../../src/settings/patterns/near-misses.js';
import { parsePattern, patternFor } from '../../src/settings/patterns/pattern.js';
import { actor, bareSystem, observedSystem } from '../support/actors.js';
import { printedWarnings } from '../support/settings.js';

const ACTORS = { a: 'Basket', b: 'Till', 'a/kid': 'Item', '{a,b}': 'Odd', 'job-7': 'Job' };
const SUBJECTS = {
  actor: Object.entries(ACTORS).map(([name, className]) => [name, { system: 'app', path: `/user/${name}`, className }]),
  message: ['Tick', 'Tock', 'order.paid'].map((type) => [type, { type, className: `${type}Message` }]),
  dispatcher: ['default', 'io'].map((name) => [name, { system: 'app', name }]),
  host: ['shop.example:443', 'shop.example:8080', 'localhost:80', '[::1]:80'].map((it) => [it, it]),
  path: ['/', '/health', '/users/7', '/users/7/orders', '/static/a.css'].map((it) => [it, it]),
  name: ['actor_running', 'actor_errors_total'].map((it) => [it, it]),
};

it.each(
  Object.entries({
    actor: [
      ...['/user/a/', '/a', '/app/user/a', '/USER/a', 'app/User/a', '/user//a', "'/user/a'"].map((it) => [it, 'a']),
      ...['akka://app/user/a', 'akka.tcp://app@host:2552/user/a', 'Actor[pekko://app/user/a#-17]'].map((it) => [
        it,
        'a',
      ]),
      ...['class: Basket', 'Class:Basket', 'org.shop.Basket', 'class:org.shop.Outer$Basket'].map((it) => [it, 'a']),
      ...['regex: /user/a', 'RegExp:/user/a', 'glob: /user/a'].map((it) => [it, 'a']),
      ...['/user/[a-z]', '/user/[!x]', '/user/a, /user/b', '/user/a /user/b', 'class:{Basket, Till}'].map((it) => [
        it,
        'a b',
      ]),
      ...['regex:(/user/a|/user/b)', 'regex:(?:^user/a$|^user/b$)'].map((it) => [it, 'a b']),
      ...['/a/*', '/a/**', 'sharded:a', '/system/sharding/a/*', '/user/{x,a/{kid,y}}'].map((it) => [it, 'a/kid']),
      ['/user/{a,b}', 'a b {a,b}'],
      ['/job-[0-9]', 'job-7'],
      ['/*', 'a b {a,b} job-7'],
      ['/*/a', 'a'],
      ['akka://other/user/a', ''],
    ],
    message: [
      ['T{i,o}ck', 'Tick Tock'],
      ['T[io]ck', 'Tick Tock'],
      ['[Trade]*', ''],
      ['org.shop.Tick', 'Tick'],
      ['Tick|*', ''],
      ['Tick,order.*', 'Tick order.paid'],
      ['class: TickMessage', 'Tick'],
    ],
    dispatcher: [
      ['app/akka.actor.default-dispatcher', 'default'],
      ['pekko.actor.*', 'default'],
    ],
    host: [
      ['*:*', 'shop.example:443 shop.example:8080 localhost:80 [::1]:80'],
      ['Shop.Example', 'shop.example:443 shop.example:8080'],
      ['*.example', 'shop.example:443 shop.example:8080'],
      ['https://shop.example:8080/', 'shop.example:8080'],
      ['[::1]', '[::1]:80'],
      ['::1', '[::1]:80'],
      ['.example', 'shop.example:443 shop.example:8080'],
    ],
    path: [
      ['*', '/ /health /users/7 /users/7/orders /static/a.css'],
      ['health', '/health'],
      ['/.*', ''],
      ['/static/:name.css', '/static/a.css'],
      ...['{user-id}', '{id:[0-9]+}', ':id(\\d+)', ':id?', '[id]'].map((it) => [`/users/${it}`, '/users/7']),
      ['*.css', '/static/a.css'],
      ...['/users/:id', '/users/{id}', '/users/<String>', '/users/*'].map((it) => [it, '/users/7']),
    ],
    name: [['actor_{running,x}', 'actor_running']],
  }).flatMap(([target, cases]) => cases.map((it) => [target, ...it])),
)('the %s pattern %s matches "%s", with no warning', (target, pattern, names) => {
  const matched = SUBJECTS[target].filter(([, subject]) => patternFor(pattern, target)(subject));
  expect([matched.map(([name]) => name).join(' '), doubtAbout(pattern, target)]).toEqual([names, undefined]);
});

it('a pattern still matches all that it does to the letter, and no text makes the readers throw', () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab/*?{},[]!-:\'" ('), minLength: 1, maxLength: 10 });
  const property = fc.property(text, fc.constantFrom('name', 'host', 'path'), (pattern, target) => {
    const subject = pattern.replace(/[*?]/g, 'a');
    expect([parsePattern(pattern).test(subject), patternFor(pattern, target)(subject)]).toEqual([true, true]);
    for (const [kind, [[, first]]] of Object.entries(SUBJECTS))
      expect(() => [doubtAbout(pattern, kind), nearMissOf(pattern, kind)(first)]).not.toThrow();
  });
  fc.assert(property, { seed: 21, numRuns: 2000 });
});

it.each([
  ['actor', '/user', 'write "/user/**"'],
  ['actor', '/user/', 'write "/user/**"'],
  ['actor', 'akka://app/user', 'write "app/user/**"'],
  ['actor', 'a/kid', 'Write "/user/a/kid", or "a/user/kid"'],
  ['actor', '*/kid', 'Write "**/kid"'],
  ['actor', 'a/', 'Write "/user/a"'],
  ['actor', '!/user/a', 'Put "/user/a" into excludes'],
  ['actor', 'org.shop.*', 'no package'],
  ['actor', 'class:/user/a', 'write "/user/a"'],
  ['actor', '/user/.*', 'Write "regex:/user/.*"'],
  ['actor', '/user/(a|b)', 'Write "regex:/user/(a|b)"'],
  ['actor', '^/user/a$', 'Write "regex:^/user/a$"'],
  ['actor', '/user/job-[0-9]+', 'Write "regex:/user/job-[0-9]+"'],
  ['actor', '/user/+(a|b)', 'Write "/user/{a,b}"'],
  ['actor', '/user/job-{1..3}', '[1-3]'],
  ['actor', 'regex:/user/*', 'Write "/user/*"'],
  ['actor', 'Regex:(', 'Invalid regular expression'],
  ['actor', `/user/${'{a,b}'.repeat(7)}`, 'more than 100 alternatives'],
  ['message', '/Tick/', 'Write "regex:Tick"'],
  ['message', 'regex:/Tick/', 'Write "regex:Tick"'],
  ['message', '!Tick', 'into excludes'],
  ['host', 'shop.example/health', 'a path goes into paths'],
  ['path', 'https://shop.example/health', 'Write "/health"'],
  ['path', '/health?deep=1', 'Write "/health"'],
])('the %s pattern %s gets a warning: %s', (target, pattern, advice) => {
  expect(doubtAbout(pattern, target)).toContain(advice);
});

it.each([
  ['actor', '/user/A', '/user/a'],
  ['actor', 'APP/user/a', 'app/user/a'],
  ['actor', '/user/Job_*', '/user/job-*'],
  ['actor', 'class:basket', 'class:Basket'],
  ['actor', '/user/Basket/Item', 'class:Item'],
  ['actor', '/user/job.*', '/user/job-*'],
  ['actor', 'regex:Till', 'class:Till'],
  ['actor', 'regex:job-\\d', 'regex:.*(?:job-\\d).*'],
  ['actor', '/user/**/b', '/user/{,**/}b'],
  ['actor', '/user/other', undefined],
  ['message', 'Tick|Tock', 'Tick,Tock'],
  ['message', 'ORDER_PAID', 'order.paid'],
  ['dispatcher', 'app/IO', 'app/io'],
  ['path', '/health/', '/health'],
  ['name', 'actor.errors.*', 'actor_errors_*'],
])('the %s pattern %s is a near miss of %s', (target, pattern, meant) => {
  expect(SUBJECTS[target].map(([, subject]) => nearMissOf(pattern, target)(subject)).find(Boolean)).toBe(meant);
});

describe('a running system', () => {
  async function warningsOf(settings) {
    const { system, clock, messages } = observedSystem(settings);
    for (const name of ['a', 'b'])
      system
        .spawn(actor('Basket', undefined, { create: (context) => context.spawn(actor('Item')) }), { name })
        .tell({ type: 'Tick' });
    await clock.advance();
    await sleep(5);
    return messages();
  }

  it.each([
    [{ metrics: { actors: { includes: '/user' } } }, /options: metrics.actors.includes: "\/user" matches no actor/],
    [
      { actors: { 'class:basket': { tracing: { enabled: false } } } },
      /actors: "class:basket" .* Did you mean "class:Basket"/,
    ],
    [{ tracing: { messages: { excludes: 'tick' } } }, /Did you mean "Tick"/],
    [{ actors: { '/user/a': { tracing: { messages: { excludes: 'tick' } } } } }, /Did you mean "Tick"/],
    [{ metrics: { track: { includes: 'my-shop/user/a' } } }, /no such system .* Did you mean "\/user\/a"/],
    [{ tracing: { actors: { includes: '/user/*' } } }, /one level.* write "\/user\/\*\*"/],
  ])('warns once, through its logger (%#)', async (settings, warning) => {
    expect(await warningsOf(settings)).toEqual([expect.stringMatching(warning)]);
  });

  it.each([
    [{ tracing: { actors: { includes: '/user/*', excludes: '/user/*/**' } } }],
    [{ tracing: { actors: { includes: ['/user/*', 'class:Item'] } } }],
    [{ metrics: { track: { includes: ['/user/*', 'app/user/a', '/user/later'] } } }],
  ])('says nothing of patterns that are in order (%#)', async (settings) => {
    expect(await warningsOf(settings)).toEqual([]);
  });

  it('says nothing of a pattern for a system that starts with it', async () => {
    const settings = { metrics: { track: { includes: 'billing/user/a' } } };
    const warnings = warningsOf(settings);
    instrument(bareSystem({}, 'billing').system, { configFile: false, ...settings });
    expect(await warnings).toEqual([]);
  });

  it('applies a reading, and names the pattern as it was written', () => {
    const { system } = observedSystem({ tracing: { actors: { includes: 'akka://app/user/{a,b}/' } } });
    expect(explain(system, '/user/b').decisions[0]).toMatchObject({
      value: true,
      rule: expect.stringContaining('{a,b}/'),
    });
  });
});

it.each([
  [['/user/a', '/user/**/'], ['/user/a']],
  [['akka://shop/user/**', 'class: *'], []],
  [['/user/*', '/user/*/**/'], ['/user/*']],
])('a reading of %j that would track every actor is left out, and stops no start', (includes, left) => {
  const warnings = printedWarnings();
  expect(loadSettings({ configFile: false, metrics: { track: { includes } } }).metrics.track.includes).toEqual(left);
  expect(warnings[0]).toMatch(/every actor.*It is ignored/);
});
